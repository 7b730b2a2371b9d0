destination: .build/site

reference:
  - title: Which covariates matter, and how much?
    contents: [explain_pattern, plot.pattern_explanation]
  - title: What is the best map?
    contents: [intensity_model, predict.intensity_model, intensity_models, check_chance, compare_maps, range_change]
  - title: Do the covariates explain where the events are?
    contents: [gof_covariate, plot.gof_covariate, explained_share, compare_covariates]
  - title: Does my model fit?
    contents: [gof_model, gof_pcf]
  - title: Are the events independent?
    contents: [check_poisson, envelope.intensity_covariate]
  - title: Do patterns differ?
    contents: [compare_patterns, plot.pattern_comparison]
  - title: How does the intensity vary?
    contents:
      - intensity_covariate
      - plot.intensity_covariate
      - predict.intensity_covariate
      - fit_methods
      - fit_verbs
      - intensity_spatial
      - intensity_spacetime
      - covariate_pca
  - title: At what distances do events cluster?
    contents: [pair_correlation]
  - title: How much should I smooth?
    contents: [bw_covariate, bw_spatial]
  - title: How often would a test reject?
    contents: [rejection_rate]
  - title: How do I report a result?
    contents: [summary.ppgof_test, plot_panels, tidy.ppgof_test]
  - title: What data, and how much, can I bring?
    contents: [check_data, as_pattern, as_covariate, per_pattern, ppgof-package]

articles:
  - title: Manual
    navbar: ~
    contents: [ppgof, terms, which-test, methods, effort, level-power, canada, paper-tables, performance]
