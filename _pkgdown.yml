template:
  bootstrap: 5

reference:
  - title: Data
    contents: [as_pattern, read_pattern, projections, resolution, pp_summary, pp_constructed, redwood_clustered]
  - title: Models
    contents:
      - pp_model
      - pp_cluster
      - offspring
      - pp_hawkes
      - pp_lgcp
      - pp_gibbs
      - interactions
      - space-time
      - space-time-clusters
      - pp_superpose
      - pp_thin
      - moments
      - simulate.pp_model
  - title: Fits
    contents: [pp_fit, simulation-fits, bayes, bayes-field, pp_fit-methods, plot.pp_fit, confint.pp_fit, pp_compare]
  - title: Covariates
    contents: [anova.pp_fit, logLik.pp_fit, residuals.pp_fit, pp_fit-tidy, pp_fit-spatstat]
  - title: Types of point
    contents: [types, association_test]
  - title: Several patterns
    contents: [pooled, group_test]
  - title: Tests
    contents: [pp_diagnose, agof_test, plot.pp_agof, envelope_test, envelope.pp_fit, isotropy_test, repulsion_test,
      space_time_test]
  - title: Influence
    contents: [pp_influence, pp_influence-methods, test-influence]
  - title: Figures
    contents: [plots]
  - title: Long runs
    contents: [pp_study, long-runs, coppice-package]

articles:
  - title: Questions
    navbar: ~
    contents: [coppice, your-data, models, goodness-of-fit, covariates, field, types, replicates, tissue, influence]
  - title: Analyses
    navbar: Analyses
    contents: [redwood, lansing, strauss-parents, multi-structure]
  - title: Reference
    navbar: Reference
    contents: [methods, figures]
