# No result may depend on names, reference levels, contrasts, order or place.

with_counts <- function(counts) lapply(counts, function(n) ppp(runif(n), runif(n), check = FALSE))
p_of <- function(...) anova(suppressMessages(quiet_fit(...)))[["Pr(>F)"]]
relevelled <- function(X, levels) `marks<-`(X, value = factor(as.character(marks(X)), levels))

test_that("a pooled anova() gives one p-value under any coding", {
  set.seed(1)
  P <- with_counts(c(46, 47, 63, 89, 58, 112, 66, 71, 93, 106, 93, 125, 91, 85, 94))
  number <- rep(1:3, c(3, 4, 8))
  g <- c("a", "b", "c")[number]
  renamed <- c("z", "b", "a")[number]
  summed <- C(factor(g), contr.sum)
  order <- sample(15)
  found <- c(
    p_of(P, "poisson", group = renamed), p_of(P[order], "poisson", group = g[order]),
    p_of(P ~ renamed, "poisson"), p_of(P ~ ordered(g), "poisson"),
    p_of(P ~ factor(number), "poisson"), suppressWarnings(p_of(P ~ summed, "poisson"))
  )
  expect_within(found, p_of(P, "poisson", group = g), 1e-6)
  is_first <- number == 1
  expect_equal(
    unname(confint(pp_fit(P ~ is_first, "poisson"))[2, ]),
    unname(confint(pp_fit(P ~ as.numeric(number == 1), "poisson"))[2, ])
  )
})

test_that("a pooled anova() keeps its size beside a group of two", {
  set.seed(1)
  g <- rep(c("a", "b"), c(2, 10))
  # The pair agrees by chance, so its variance looks far smaller than it is.
  P <- with_counts(c(96, 97, rpois(10, 80)))
  expect_lt(anova(pp_fit(P, "poisson", group = g))[["Den Df"]], 3)
  skip_unless_long()
  rejects <- replicate(1000, p_of(with_counts(rpois(12, 80)), "poisson", group = g) <= 0.05)
  expect_true(mean(rejects) > 0.025 && mean(rejects) < 0.07)
})

test_that("blocks of subjects do not follow their names or order", {
  set.seed(1)
  subject <- rep(1:60, 2)
  g <- rep(c("a", "b", "c"), c(5, 15, 40))[subject]
  dose <- runif(60)[subject]
  counts <- rpois(120, 2 * exp(rnorm(60))[subject])
  table <- hyperframe(P = with_counts(counts), g = g, dose = dose, subject = subject)
  other <- table[sample(120), ]
  other$g <- factor(other$g, c("c", "a", "b"))
  other$subject <- sample(60)[other$subject]
  for (formula in c(P ~ g, P ~ g + dose)) {
    expect_equal(
      p_of(formula, "poisson", data = other, subject = "subject"),
      p_of(formula, "poisson", data = table, subject = "subject"), tolerance = 1e-6
    )
  }
  # The blocks must vary as the subjects do, whose jackknife has a closed form.
  totals <- c(rowsum(counts, subject))
  error <- sd(log(sum(totals) - totals)) * 59 / sqrt(60)
  fit <- suppressMessages(pp_fit(P ~ 1, "poisson", data = table, subject = "subject"))
  expect_within(sqrt(vcov(fit)[1]), error, 0.2)
})

test_that("pooled fits and group tests follow neither the order of patterns nor their place", {
  model <- pp_model("thomas", kappa = 12, mu = 5, sigma = 0.03)
  P <- lapply(1:8, function(k) simulate(model, seed = k, window = owin(c(0, 1 + k / 8), 0:1))[[1]])
  moved <- rev(Map(function(X, k) shift(X, c(1e4, -1e4) * k), P, 1:8))
  expect_within(coef(pp_fit(moved)), coef(pp_fit(P)), 1e-6)
  g <- rep(c("a", "b"), 4)
  for (subject in list(NULL, rep(1:4, each = 2))) {
    run <- function(...) {
      set.seed(1)
      suppressWarnings(group_test(..., nsim = 99))$envelopes[[1]]$hi[1]
    }
    expect_equal(run(moved, factor(rev(g), c("b", "a")), subject), run(P, g, subject))
  }
})

test_that("a pooled fit is the same however far apart the pieces of its window are", {
  P <- simulate(pp_model("thomas", kappa = 12, mu = 5, sigma = 0.03), 12, seed = 1)
  fit <- function(gap) {
    window <- owin(poly = list(box(0, 0), box(gap, gap)))
    coef(pp_fit(rmax = 0.25, Map(P[1:6], P[7:12], f = function(near, far) {
      ppp(c(near$x, far$x + gap), c(near$y, far$y + gap), window = window)
    })))
  }
  expect_within(c(fit(100), fit(1e4)), rep(fit(1.5), 2), 0.01)
  few <- lapply(1:6, function(k) {
    shift(ppp(round(P[[k]]$x[1:12], 2), round(P[[k]]$y[1:12], 2), check = FALSE), c(1e6, 1e6) * k)
  })
  expect_equal(quiet_fit(few, "poisson")$resolution$step, c(0.01, 0.01), tolerance = 1e-6)
})

test_that("a pooled fit with a fixed skew tells an angle from its opposite", {
  model <- function(...) {
    kernel <- offspring_normal(sigma1 = 0.04, sigma2 = 0.02, alpha1 = 3, alpha2 = 0, ...)
    pp_cluster(offspring = kernel, kappa = 20, mu = 8)
  }
  fit <- quiet_fit(simulate(model(angle = 0.3), 2, seed = 1), model(), rmax = 0.1)
  values <- fit_values(fit)
  angle <- which(flat_roles(fit$model) == "angle")
  turned <- function(by) replace(values, angle, values[angle] + by)
  found <- aligned_estimates(rbind(turned(3), turned(6)), fit)
  expect_equal(found, shown_values(rbind(turned(3), turned(6 - 2 * pi)), fit))
})

test_that("fits with types are the same in any order of the types", {
  mu <- c(a = 4, b = 8, c = 6)
  model <- pp_model("shared_thomas", kappa = 15, kappa_own = 10, mu = mu, sigma = 0.03)
  X <- simulate(model, seed = 1)[[1]]
  strauss <- pp_gibbs(interaction_strauss(r = 0.05, by_type = TRUE))
  geyer <- pp_gibbs(interaction_geyer(r = 0.05, sat = 1, by_type = TRUE))
  cases <- list(
    list(X, "shared_thomas"), list(X, "shared_thomas", statistic = "pcf"),
    list(X, pp_lgcp(fields = 1)), list(amacrine, strauss, "pseudolikelihood"),
    list(amacrine, geyer, "pseudolikelihood")
  )
  for (case in cases) {
    reversed <- replace(case, 1, list(relevelled(case[[1]], rev(levels(marks(case[[1]]))))))
    found <- lapply(list(case, reversed), function(each) coef(do.call(quiet_fit, each)))
    names(found[[2]]) <- sub("on,off", "off,on", names(found[[2]]))
    expect_equal(found[[2]][names(found[[1]])], found[[1]], tolerance = 1e-4)
  }
})

test_that("a test of association is the same in any order of the types", {
  X <- lansing[marks(lansing) %in% c("maple", "misc", "redoak")][square(0.6)]
  run <- function(levels, null) {
    set.seed(1)
    table <- as.data.frame(association_test(relevelled(X, levels), null, nsim = 19))
    unlist(table[order(pmin(table$i, table$j), pmax(table$i, table$j)), 3:9], use.names = FALSE)
  }
  for (null in c("labels", "shift", "model")) {
    expect_equal(run(c("redoak", "misc", "maple"), null), run(c("maple", "misc", "redoak"), null))
  }
})
