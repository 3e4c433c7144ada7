# To repeat this study: papermill x.ipynb out.ipynb -f THIS_FILE
# Give the command in the same folder as before, if a parameter names a file.
# Python 3.11.7
# vdelib 1.2.0
# numpy 2.4.6
# numba 0.68.1
# scipy 1.17.1
# pandas 3.1.2
# matplotlib 3.11.2
algorithms: de(F=0.5), rule.py:Rule
functions: 2
dims: 2
runs: 2
max_evals: 300
study_name: a
