@echo off
rem ./run COMMAND, on Windows. Each is tried first, as "python" may only open the Microsoft Store.
setlocal
set "found="
if defined PYTHON set found="%PYTHON%"
if not defined found call :try python
if not defined found call :try py
if not defined found (
  echo Python was not found. Install Python 3.11, 3.12 or 3.13 from python.org, and open a new terminal. 1>&2
  exit /b 1
)
%found% "%~dp0scripts\run.py" %*
exit /b %errorlevel%

:try
%1 -c "" >nul 2>nul
if "%errorlevel%"=="0" set "found=%1"
exit /b 0
