# To run this study again: papermill 13_your_own_study.ipynb out.ipynb -f THIS_FILE
# To check its runs: vdelib repeat THIS_FOLDER
# Python 3.11.7
# vdelib 1.2.0
# numpy 2.4.6
# numba 0.68.1
# scipy 1.17.1
# pandas 3.1.2
# matplotlib 3.11.2
algorithms:
- de
- inputs/b6015dd1b1/mine.py:Drifting(spread=0.3)
- inputs/14388e2896/cell.py:given
functions:
- 1
- 9
- inputs/10b7dc816e/cell.py:given
dims:
- 10
runs: 3
max_evals: 600
seed: 0
suite: cec2005
baseline: null
focus: null
rivals: []
study_name: handed_over
style: null
width: null
stamp: true
