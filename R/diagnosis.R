#' Find what is wrong with a fit
#'
#' Tests several aspects of a fitted model at once, says which of them fail and at what distances,
#' and suggests a model to try for each. Use it after every fit, and again after following a
#' suggestion.
#'
#' @section Aspects:
#' | aspect | what it compares with the model |
#' |---|---|
#' | `"direction"` | whether neighbours lie in one direction more than in another |
#' | `"short range"` | the number of pairs that are very close |
#' | `"background"` | the number of isolated points, and the empty space that they fill |
#' | `"cluster sizes"` | how much the number of neighbours varies from point to point |
#' | `"cluster shape"` | how tightly the points gather within a cluster |
#' | `"parents"` | how evenly the clusters are spaced |
#' | `"trend"` | slopes and curves in the intensity, up to cubic ones, in space and in any time |
#' | `"interaction"` | the number of pairs at each distance, if the model has no clusters |
#' | `"types"` | the number of pairs of each two [types] |
#' | `"time"` | the number of pairs that are close in both [space and time][space-time] |
#'
#' A model without clusters has no `"cluster sizes"`, `"cluster shape"` or `"parents"`. With types,
#' each of the first eight aspects is measured for each type.
#'
#' @section Reading the result:
#' The overall p-value allows for the fitting and for the search over aspects and distances. So does
#' each aspect's `p.adjusted`, and an aspect fails if that is at most `alpha`. Its `p.value` is that
#' of a test of this aspect alone.
#'
#' One fault often shows in several aspects. The printout lists the worst first, so follow the first
#' suggestion and diagnose again. A model that you reach in this way was chosen to pass, so its
#' p-value flatters it. With thousands of points, even a fault too small to matter is found. The
#' plot shows each fault's size in standard errors. Those come from the data and the simulations
#' together, so even a gross fault stays below the square root of `nrefit`.
#'
#' The test compares each simulation with its own refit, as the default [envelope_test()] does.
#' `vignette("methods")` defines the summaries, and `vignette("figures")` gives the test's size and
#' power.
#'
#' @param fit A fit from [pp_fit()], `ppm()`, `kppm()` or `dppm()`. A pattern is given a Poisson
#'   fit.
#' @param nsim,nrefit,alpha,checkpoint,resolution As in [envelope_test()]. Each refit is simulated
#'   at least four times, so a small `nsim` is exceeded.
#' @param ... This must be empty. For `plot()`, it sets the [style][plots].
#' @param window The [window][as_pattern] of a pattern given as `fit`, if it has no window.
#' @param x,object A result of `pp_diagnose()`.
#' @return The result is an `htest` with the overall `p.value`, `reject` and `incidents`.
#'
#'   `as.data.frame()` and `summary()` give a row for each aspect, the worst first. The columns are
#'   `aspect`, `p.value`, `p.adjusted`, the largest departure `z` in standard errors, the distances
#'   `from` and `to` at which the aspect fails, the `finding` in words, and the `suggestion`, which
#'   is the code of a model. The last four are `NA` for an aspect that passes.
#'
#'   `plot()` draws a panel for each aspect, with the band that the data leave if it fails. With
#'   types, the panel shows the type or pair that fits worst.
#' @examples
#' set.seed(1)
#' kernel <- offspring_normal(sigma1 = 0.06, sigma2 = 0.02, angle = 1)
#' truth <- pp_cluster(offspring = kernel, kappa = 25, mu = 12)
#' fit <- pp_fit(simulate(truth)[[1]], "thomas")
#' diagnosis <- pp_diagnose(fit, nsim = 99)
#' diagnosis
#' plot(diagnosis)
#' update(fit, model = "elliptical_normal")
#' @export
pp_diagnose <- function(fit, nsim = 2499, alpha = 0.05, ..., nrefit = NULL, window = NULL,
                        checkpoint = NULL, resolution = NULL) {
  check_arguments(...)
  checkpoint <- open_checkpoint(checkpoint)
  name <- substitute(fit)
  null_model <- tested_null_model(fit, NULL, window, resolution)
  nsim <- check_count(nsim, "nsim", 2)
  alpha <- check_level(alpha, nsim)
  design <- refit_design(null_model, nsim, nrefit, alpha)
  measured <- diagnosis_design(null_model)
  done <- run_refits(null_model, measured$settings, design, checkpoint)
  aspects <- split(measured$contrasts, measured$contrasts$aspect)
  requests <- lapply(unname(aspects), function(table) {
    Map(list, positions = table$positions, weights = table$weights)
  })
  found <- run_job("diagnosis", list(refits = done$refits, aspects = requests, alpha = alpha))
  curves <- Map(aspects, found, f = function(table, test) {
    table <- data.frame(table[c("part", "term", "r")], z = test$contrasts, limit = test$limit)
    table[table$part == table$part[which.max(abs(table$z))], ]
  })
  table <- aspect_table(found, curves, null_model, alpha)
  structure(
    list(
      parameter = c(nsim = (design$nrefit + 1) * (design$inner + 1) - 1, nrefit = design$nrefit),
      p.value = min(table$p.adjusted), alpha = alpha, reject = min(table$p.adjusted) <= alpha,
      method = "Diagnosis of a fit", data.name = null_model$name, aspects = table, curves = curves,
      incidents = done$incidents, X = null_model$X, resolution = null_model$resolution,
      restored = restored_summary(null_model), refit = refit_code(fit, name, substitute(window))
    ),
    class = c("pp_diagnosis", "htest")
  )
}

#' A row for each aspect, the worst first
#' @param found List of Rust's tests.
#' @param curves Named list with a data frame of the data's contrasts for each.
#' @param null_model List from `as_null_model()`.
#' @param alpha Number.
#' @noRd
aspect_table <- function(found, curves, null_model, alpha) {
  peaks <- vapply(curves, function(curve) curve$z[which.max(abs(curve$z))], 0)
  table <- data.frame(
    aspect = names(curves), p.value = vapply(found, `[[`, 0, "p_value"),
    p.adjusted = vapply(found, `[[`, 0, "adjusted"), z = peaks, from = NA_real_, to = NA_real_,
    finding = NA_character_, suggestion = NA_character_
  )
  for (k in which(table$p.adjusted <= alpha)) {
    curve <- curves[[k]]
    is_alike <- curve$z * peaks[k] > 0 | names(curves)[k] %in% c("direction", "trend")
    failing <- curve[is_alike & abs(curve$z) >= min(curve$limit, abs(peaks[k])), ]
    table[k, c("from", "to")] <- range(failing$r)
    table$finding[k] <- describe_finding(table[k, ], curve, failing)
    table$suggestion[k] <- suggested_model(null_model, names(curves)[k], peaks)
  }
  `rownames<-`(table[order(table$p.adjusted, -vapply(found, `[[`, 0, "severity")), ], NULL)
}

# For each aspect: the finding if its contrast is positive, the finding if it is negative, and the
# label of its panel's axis.
aspect_words <- list(
  direction = c(rep("neighbours lie in one direction more than the model allows", 2), "Alignment"),
  `short range` = c(
    "there are more close pairs than the model gives",
    "there are fewer close pairs than the model gives", "Close pairs"
  ),
  background = c(
    "more points are isolated than the model gives",
    "fewer points are isolated than the model gives", "Isolated points"
  ),
  `cluster sizes` = c(
    "crowding varies more from point to point than in the model",
    "crowding varies less from point to point than in the model", "Uneven crowding"
  ),
  `cluster shape` = c(
    "clusters have tighter cores or clumps than the model's",
    "clusters are more evenly filled than the model's", "Tight cores"
  ),
  parents = c(
    "clusters are more evenly spaced than the model's",
    "clusters gather or merge more than the model's", "Even spacing"
  ),
  interaction = c(
    "there are more pairs than the model gives", "there are fewer pairs than the model gives",
    "Pairs"
  ),
  trend = c(rep("the intensity has a trend that the model lacks", 2), "Mean of the term"),
  types = c(
    "the two types are closer than in the model",
    "the two types are farther apart than in the model", "Pairs"
  ),
  time = c(
    "more pairs are close in time than the model gives",
    "fewer pairs are close in time than the model gives", "Pairs"
  )
)

#' One aspect's failure in a sentence
#' @param row One row of `aspect_table()`.
#' @param curve,failing Data frames: its contrasts, and those that fail.
#' @noRd
describe_finding <- function(row, curve, failing) {
  ends <- unique(rounded(c(row$from, row$to), 2))
  where <- if (row$aspect == "trend") {
    paste("along", enumerate(unique(unlist(strsplit(failing$term, ""))), ""))
  } else if (length(ends) > 1) {
    paste("at distances from", ends[1], "to", ends[2])
  } else {
    paste("at a distance of", ends)
  }
  angle <- if (row$aspect == "direction") {
    means <- tapply(curve$z, curve$term, mean)
    degrees <- atan2(means[["along_diagonal"]], means[["along_x"]]) * 90 / pi
    paste(" The direction is about", (5 * round(degrees / 5)) %% 180, "degrees from the x axis.")
  }
  words <- aspect_words[[row$aspect]][1 + (row$z < 0)]
  capitalised(paste0(describe_part(row$aspect, curve$part[1]), words, ", ", where, ".", angle))
}

describe_part <- function(aspect, part) {
  lead <- switch(aspect, time = "within a lag of ", types = "from ", "for ")
  if (nzchar(part)) paste0(lead, part, ", ") else ""
}

#' @export
print.pp_diagnosis <- function(x, ...) {
  cat("\n\t", x$method, "\n\n", sep = "")
  say("Model: ", x$data.name)
  say("Simulations: ", x$parameter[["nsim"]], ", from ", x$parameter[["nrefit"]], " refits")
  say("Overall p-value: ", rounded(x$p.value, 3))
  print_test_remarks(x)
  cat("\n")
  failing <- x$aspects[x$aspects$p.adjusted <= x$alpha, ]
  say(
    "The model is ", if (!x$reject) "not ", "rejected at the ", rounded(100 * x$alpha), "% level.",
    if (nrow(failing) > 1) " The worst aspect is first."
  )
  for (row in split(failing, seq_len(nrow(failing)))) {
    cat("\n")
    say(row$aspect, " (adjusted p = ", rounded(row$p.adjusted, 3), "): ", row$finding)
    if (row$aspect == "trend") {
      terms <- paste0("poly(x, y, degree = 3)", if ("t" %in% x$curves$trend$term) " + poly(t, 3)")
      cat("  Add covariates, or try: ", x$refit$trend[1], terms, x$refit$trend[2], "\n", sep = "")
    }
    if (!is.na(row$suggestion)) {
      cat("  Try: ", x$refit$model[1], row$suggestion, x$refit$model[2], "\n", sep = "")
    }
  }
  passing <- setdiff(x$aspects$aspect, failing$aspect)
  if (length(passing) > 0) {
    cat("\n")
    say("No fault was found in ", enumerate(passing, "", "or"), ".")
  }
  invisible(x)
}

#' @rdname pp_diagnose
#' @export
as.data.frame.pp_diagnosis <- function(x, ...) x$aspects

#' @rdname pp_diagnose
#' @export
summary.pp_diagnosis <- function(object, ...) {
  check_arguments(...)
  object$aspects
}

#' @rdname pp_diagnose
#' @export
plot.pp_diagnosis <- function(x, ...) {
  draw_panels(diagnosis_panels(x), list(...))
  invisible(x)
}
