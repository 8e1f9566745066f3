# From the project's root: conda env create -f environment.yml
name: uavlib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - anywidget==0.11.0
      - chardet==7.7.0
      - clarabel==0.11.1
      - cvxpy==1.9.4
      - defusedxml==0.7.1
      - fast-tsp==0.2.2
      - ipykernel==7.4.0
      - ipywidgets==8.1.9
      - joblib==1.6.0
      - jupyterlab==4.7.0
      - jupytext==1.19.8
      - matplotlib==3.11.2
      - numba==0.68.1
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==3.1.2
      - papermill==2.7.0
      - pillow==13.0.0
      - pymavlink==2.4.50
      - pyproj==3.7.2
      - scipy==1.17.1
      - shapely==2.2.0
      - tqdm==4.70.2
      - -c constraints.txt
      - -e .
