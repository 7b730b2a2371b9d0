destination: .build/site

reference:
  - title: The papers' methods
    desc: These take the events as independent, unless you give them `clusters`.
    contents: [ppgof-package]
  - subtitle: How does the intensity vary?
    contents:
      - intensity_covariate
      - plot.intensity_covariate
      - predict.intensity_covariate
      - intensity_spatial
      - intensity_spacetime
      - covariate_pca
      - bw_covariate
      - bw_spatial
  - subtitle: Do the covariates explain the events, and do patterns differ?
    contents: [gof_covariate, plot.gof_covariate, compare_patterns, plot.pattern_comparison, rejection_rate]
  - subtitle: Are the events independent?
    contents: [check_poisson, envelope.intensity_covariate, pair_correlation, gof_pcf]

  - title: Real, clustered data
  - subtitle: What data can I bring?
    contents: [check_data, as_pattern, as_covariate, per_pattern, samples, networks]
  - subtitle: Which covariates matter, and how much?
    contents: [explain_pattern, plot.pattern_explanation, compare_covariates, explained_share]
  - subtitle: How do I report a result?
    contents: [summary.ppgof_test, plot_panels, tidy.ppgof_test]

  - title: Maps and prediction
  - subtitle: What is the best map?
    contents: [intensity_model, predict.intensity_model, intensity_models, range_change, fit_methods, fit_verbs]
  - subtitle: How good is it?
    contents: [check_chance, compare_maps, gof_model]

articles:
  - title: Manual
    navbar: ~
    contents: [ppgof, species, effort, samples-networks, which-test, methods, canada, paper-tables, performance]
