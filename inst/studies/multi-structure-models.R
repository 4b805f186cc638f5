# Designs that the recovery study, the tests and the gallery share.
random <- function(lambda) pp_model("poisson", lambda = lambda)
clustered <- function(kappa, mu, sigma) pp_model("thomas", kappa = kappa, mu = mu, sigma = sigma)

# For each multi-structure family: a true model, and the model to fit to its patterns.
multi_structure <- list(
  lgcp = list(pp_lgcp(300, 1, 0.05), "lgcp"),
  lgcp_elliptical = list(
    pp_lgcp(300, 1.5, covariance = "gaussian", scale1 = 0.1, scale2 = 0.04, angle = 1),
    pp_lgcp(covariance = "gaussian", elliptical = TRUE)
  ),
  lgcp_nugget = list(
    pp_lgcp(300, 1, 0.08, "matern", nu = 1.5, nugget = 0.7, cell = 0.02),
    pp_lgcp(covariance = "matern", nu = 1.5, nugget = NA, cell = 0.02)
  ),
  double_thomas = list(
    pp_model("double_thomas", kappa = 15, mu_outer = 5, sigma_outer = 0.06, mu = 5, sigma = 0.008),
    "double_thomas"
  ),
  lgcp_parents = list(
    pp_cluster(pp_lgcp(80, 1, 0.1), offspring_normal(0.008), 4), pp_cluster("lgcp")
  ),
  nested_disc = list(
    pp_cluster(clustered(15, 4, 0.05), offspring_disc(0.02), 5),
    pp_cluster("thomas", offspring_disc())
  ),
  matern_parents = list(
    pp_cluster(pp_model("matern", kappa = 15, mu = 4, radius = 0.1), offspring_normal(0.01), 5),
    pp_cluster(pp_model("matern", radius = 0.1))
  ),
  weights = list(
    pp_cluster(random(30), offspring_normal(0.02), 8, dispersion = 1),
    pp_cluster(mu = 8, dispersion = NA)
  ),
  weights_repelling = list(
    pp_cluster("gauss_dpp", offspring_normal(0.02), 2, kappa = 60, dispersion = 2),
    pp_cluster("gauss_dpp", dispersion = NA)
  ),
  bandwidths = list(
    pp_cluster(random(40), offspring_disc(0.03), 8, spread = 0.6),
    pp_cluster(offspring = offspring_disc(), spread = NA)
  ),
  hawkes = list(pp_model("hawkes", kappa = 100, mu = 0.7, sigma = 0.01), "hawkes"),
  hawkes_disc = list(pp_hawkes(offspring_disc(0.02), 0.7, 100), pp_hawkes(offspring_disc())),
  superposition = list(
    pp_superpose(clustered(40, 4, 0.008), clustered(15, 12, 0.05)), pp_superpose("thomas", "thomas")
  ),
  independent = list(pp_thin(clustered(20, 20, 0.04), 0.5), pp_thin("thomas", 0.5)),
  matern_core = list(pp_thin(random(600), hc = 0.015), pp_thin("poisson", by = "hardcore")),
  thinned_thomas = list(
    pp_thin(clustered(25, 15, 0.04), hc = 0.012), pp_thin("thomas", by = "hardcore")
  ),
  field = list(
    pp_thin(random(600), 0.5, by = "field", patch = 0.08), pp_thin("poisson", by = "field")
  ),
  discs = list(
    pp_thin(pp_thin(random(1000), hc = 0.015), 0.5, by = "discs", patch = 0.06),
    pp_thin(pp_thin("poisson", by = "hardcore"), by = "discs")
  ),
  gaps = list(
    pp_thin(random(600), 0.5, by = "gaps", patch = 0.06), pp_thin("poisson", by = "gaps")
  ),
  geyer_hybrid = list(
    pp_gibbs(
      interaction_hardcore(0.01), interaction_geyer(1.5, 0.04, 2), interaction_strauss(0.85, 0.07),
      beta = 200
    ),
    pp_gibbs(
      interaction_hardcore(), interaction_geyer(r = 0.04, sat = 2), interaction_strauss(r = 0.07)
    )
  ),
  areas = list(
    pp_gibbs(interaction_area(0.2, 0.01), interaction_area(4, 0.025), beta = 130),
    pp_gibbs(interaction_area(r = 0.01), interaction_area(r = 0.025))
  ),
  step = list(
    pp_gibbs(interaction_step(c(0, 1.5, 0.7), c(0.015, 0.03, 0.05)), beta = 300),
    pp_gibbs(interaction_step(c(0, NA, NA), c(0.015, 0.03, 0.05)))
  ),
  lennard_jones = list(
    pp_model("lennard_jones", beta = 200, epsilon = 0.7, sigma = 0.02), "lennard_jones"
  )
)
