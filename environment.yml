# conda env create -f environment.yml && conda activate trialwidgets && trialwidgets lab
name: trialwidgets
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - charset-normalizer>=3.3
  - defusedxml>=0.7
  - ipywidgets>=8.1
  - joblib>=1.4
  - jupyterlab>=4.2
  - matplotlib>=3.9
  - nbclient>=0.10
  - nbconvert>=7.16.6
  - nbformat>=5.10
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - pillow>=10.1
  - pygments>=2.15
  - pyreadstat>=1.3.3
  - scikit-learn>=1.5
  - scipy>=1.15
  - seaborn>=0.13
  - tqdm>=4.66
  - pip
  - pip:
      - latex2mathml>=3.77
      - rdata>=1.0
      - isal>=1.6
      - .
