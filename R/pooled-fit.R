#' One fit to several patterns
#'
#' Given a list of patterns or a hyperframe, [pp_fit()] fits one model to all the patterns, as in
#' `pp_fit(images, "thomas", group = "treatment", subject = "animal")`. Use such a *pooled* fit for
#' replicated plots or images. The patterns may have different windows, but must have the same
#' units. Empty and one-point patterns are kept, as they say something about the intensity. As in
#' one pattern, the marks are ignored unless the model or the formula has [types] or
#' [times][space-time]. A pattern may lack a type.
#'
#' A *group* is a set of patterns to be compared with others, and a *subject* is an independent
#' unit, such as an animal. `group` and `subject` each give a value for every pattern, or name a
#' column of the hyperframe, of `data` or of the columns that [read_pattern()] found. Values and
#' rows are matched to the patterns by name if both have the same names, and otherwise in order.
#'
#' @section Covariates and groups:
#' A formula such as `Neurons ~ group` sets the log intensity, or for a Gibbs model the log
#' *activity*, which is the rate of points before they interact. A covariate may be one value for
#' each pattern, a list with an image or function for each pattern, or one image or function for all
#' of them. `x` and `y` are the coordinates, and `id` gives each pattern a level of its own, unless
#' a column has that name. The trend is integrated as for one pattern, from pixels that number
#' 32 to 256 along a side. It can have up to 300 coefficients.
#'
#' The model's other parameters are common to all the patterns. With `group`, each group has its own
#' parameters, such as `sigma[control]`, and without a formula it has its own intensity too. The
#' groups of a Gibbs model share their interaction ranges.
#'
#' @section Methods:
#' For Poisson and Gibbs models, the fit adds up the patterns' log-likelihoods or log
#' pseudolikelihoods, as `mppm()` does. With a formula, the coefficients have the same names as in
#' `mppm()`. If a single `gamma` is estimated, its log is also shown, as `Interaction`. coppice uses
#' the border correction, but by default `mppm()` uses no correction, and the resulting bias does
#' not shrink with more patterns. To compare the two functions, give both the same `rbord`.
#'
#' For other models, the fit pools K, the pair correlation or the close pairs. Each pattern is
#' scaled by its own number of points, so counts that vary between patterns are not mistaken for
#' clustering. This scaling shrinks K by a factor that the model determines (by about a tenth in a
#' window of ten clusters), and the fit allows for the shrinkage. The default distances suit the
#' narrowest window. A composite likelihood uses the whole range of K, because with a shorter range
#' it says little about `kappa`.
#'
#' A space-time Hawkes model adds up its log-likelihoods. An [indirect] fit pools its summaries, and
#' lets its simulations' counts vary between patterns as the data's do. It is the only method for a
#' model with simulated [moments]. Models with known parents cannot be pooled, and neither can the
#' methods `"bayes"` and `"huang-ogata"`.
#'
#' @section Standard errors:
#' `summary()`, `vcov()`, `confint()` and the [tests of terms][anova.pp_fit] use a *jackknife*,
#' which repeats the fit with one `subject` left out at a time. They therefore allow for variation
#' between subjects, and do not assume that the model is true. Without `subject`, each pattern
#' counts as a subject. If there are over 50 subjects, they are divided among 50 blocks. Positive
#' parameters are treated on the log scale. The t and F distributions get fewer degrees of freedom
#' when an estimate rests on a few subjects. No test depends on the reference level, or on the names
#' or order of the patterns.
#'
#' The jackknife gives `NA` for an estimate that one subject alone determines, for an estimate on a
#' bound, for a hard core (a minimum distance between points) and for a profiled value. A Gibbs
#' model's ranges are held at their estimates. `method = "parametric"` refits simulations instead.
#' This method works where the jackknife gives `NA`, but assumes that subjects do not differ.
#'
#' @section Tests of fit:
#' [agof_test()] and [envelope_test()] compare the pooled K, L, pcf, G, F or J of the patterns with
#' the same function for simulations of the whole set. With types they also take `i` and `j`, and
#' with times `"Kst"`. The field `patterns` of the result is a data
#' frame with the worst-fitting pattern first. It ranks each pattern among its own simulations, by
#' its curve (`deviation`, as a multiple of the simulations' mean deviation, with a `p.value`) and
#' by its count (`p.count`). The smaller of the two p-values sets the order, and neither is
#' adjusted.
#'
#' The simulations have no variation between subjects, so a test rejects a model that needs such
#' variation. The formula `~ id` removes the variation that is due to the counts. The [resolution]
#' is detected in the pattern with most points, and is taken to hold for all the patterns. Duplicate
#' points that were removed are not put back.
#'
#' @section What the fit gives:
#' A pooled fit is a `pp_fit` that also has the class `pp_pooled`. Its field `X` is the list of
#' patterns, and `model` is the fitted model. With `group`, the fitted models are in `group_models`
#' instead. It has the [methods][pp_fit-methods] of any fit, but for those that need one pattern,
#' such as `as.ppm()`.
#' * `summary()` has a `table` of every estimate, with its standard error and interval.
#' * `simulate()` returns a list of `nsim` lists, each with one new pattern for each observed
#'   pattern.
#' * `predict()`, `fitted()` and `residuals()` return a list with an entry for each pattern.
#' * `plot()` draws each group's pooled curve among the curves of 19 simulations. `plot(fit, "G")`
#'   chooses the statistic, which is L by default.
#' * `anova(fit)` tests the terms in order, and then whether the groups' parameters differ.
#'
#' @seealso [group_test()], `vignette("replicates")`.
#' @references Baddeley, A., Rubak, E. and Turner, R. (2015) *Spatial Point Patterns*, chapter 16.
#'   Chapman and Hall/CRC.
#' @examples
#' neurons <- spatstat.data::pyramidal
#' fit <- pp_fit(Neurons ~ group, pp_gibbs(interaction_strauss(r = 0.04)), data = neurons)
#' summary(fit)
#' anova(fit)
#'
#' truth <- pp_model("thomas", kappa = 12, mu = 5, sigma = 0.03)
#' confint(pp_fit(simulate(truth, 20, seed = 1), "thomas"))
#' @name pooled
NULL

#' Each pattern's group from zero, or `NULL` for a lone pattern. It refuses a group whose patterns
#' say nothing about the model.
#' @param settings Named list of the method's own.
#' @inheritParams estimator_settings
#' @noRd
pooled_groups <- function(input, method, settings, arguments) {
  if (inherits(input$X, "ppp")) {
    return(NULL)
  }
  if (is.null(arguments[["rmax"]]) && method %in% second_order_methods) {
    inform_of_narrow_window(typical_pattern(input$X), settings$range[2])
  }
  group <- input[["group"]] %||% factor(rep(1, length(input$X)))
  types <- type_names(input$X)
  counts <- if (is.null(types)) rbind(point_counts(input$X)) else sapply(input$X, type_counts)
  most <- do.call(rbind, lapply(asplit(counts, 1), tapply, group, max))
  least <- if (method == "likelihood") 1 else 2
  if (any(most < least)) {
    worst <- arrayInd(which.min(most), dim(most))
    abort(
      "Fitting needs a pattern with at least ", counted(least, "point"),
      if (!is.null(types)) paste(" of the type", quoted(types[worst[1]])), ", but there is none",
      if (nlevels(group) > 1) paste(" in the group", quoted(levels(group)[worst[2]])), "."
    )
  }
  as.integer(group) - 1
}

#' Say if `group` changes nothing, as a formula sets all that a Poisson model has
#' @inheritParams estimator_settings
#' @noRd
inform_of_idle_group <- function(input, model) {
  group <- as.character(input[["group"]])
  is_group <- function(column) is.atomic(column) && identical(as.character(column), group)
  is_idle <- length(group) > 0 && !is.null(input[["formula"]]) && is_poisson(model)
  if (is_idle && !any(vapply(input$data[all.vars(input$formula)], is_group, NA))) {
    inform(
      "`group` does not change a Poisson fit with a formula. To compare the groups, add them to ",
      "the formula.", cause = "group"
    )
  }
}

#' A sentence on the patterns that have no pair of points, or `NULL`
#' @param patterns Named list of `ppp`.
#' @noRd
describe_small_patterns <- function(patterns) {
  counts <- point_counts(patterns)
  kinds <- c("no point", "one point")
  parts <- unlist(lapply(0:1, function(count) {
    names <- names(which(counts == count))
    if (length(names) > 0) paste(kinds[count + 1], "in", describe_patterns(names))
  }))
  if (length(parts) > 0) {
    paste0("There is ", paste(parts, collapse = ", and "), ". Such patterns are kept in the fit.")
  }
}
