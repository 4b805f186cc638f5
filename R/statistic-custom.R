#' The name of a spatstat summary function that coppice has, or else the function itself
#' @param statistic Any object.
#' @noRd
known_statistic <- function(statistic) {
  if (!is.function(statistic)) {
    is_name <- is.character(statistic) && length(statistic) == 1
    return(if (is_name) sub("^([KLFGJ])est$", "\\1", statistic) else statistic)
  }
  known <- list(
    K = spatstat.explore::Kest, L = spatstat.explore::Lest, pcf = spatstat.explore::pcf,
    F = spatstat.explore::Fest, G = spatstat.explore::Gest, J = spatstat.explore::Jest
  )
  matches <- vapply(known, identical, NA, statistic)
  if (any(matches)) names(known)[matches] else statistic
}

#' Check a statistic, which may go by spatstat's name
#' @param statistic Any object.
#' @param ... The choices and the context of `check_choice()`.
#' @noRd
check_statistic <- function(statistic, ...) {
  check_choice(known_statistic(statistic), "statistic", ...)
}

#' Settle a user's function as a test's statistic
#' @param X A `ppp`.
#' @param fun Function from a `ppp` to an `fv` or a numeric vector.
#' @param r,rmin,rmax As in [agof_test()], unchecked.
#' @param ... Settings that do not apply.
#' @noRd
custom_settings <- function(X, fun, r = NULL, rmin = NULL, rmax = NULL, ...) {
  check_unused(list(...), "on a statistic that is an R function")
  value <- fun(X)
  settings <- list(statistic = "T", fun = fun, is_curve = inherits(value, "fv"))
  if (!settings$is_curve) {
    check_unused(list(r = r, rmin = rmin, rmax = rmax), "on a function that gives a vector")
    if (!is.numeric(value) || length(value) == 0) {
      abort("`statistic` must give an `fv` or numbers, not ", describe(value), ".")
    }
    return(as_statistic(c(settings, list(r = as.double(seq_along(value))))))
  }
  r <- distance_grid(r %||% value[[spatstat.explore::fvnames(value, ".x")]], NULL)
  end <- check_positive(rmax %||% max(r), "rmax")
  as_statistic(c(settings, list(r = r[r >= check_rmin(rmin, end) & r <= end])))
}

#' A user's statistic on the test's own grid
#' @param X A `ppp`.
#' @param settings List from `custom_settings()`.
#' @noRd
custom_curve <- function(X, settings) {
  value <- settings$fun(X)
  if (settings$is_curve && inherits(value, "fv")) {
    columns <- lapply(c(".x", ".y"), function(role) value[[spatstat.explore::fvnames(value, role)]])
    # A function may choose its distances from each pattern. Those it lacks are left out.
    return(stats::approx(columns[[1]], columns[[2]], settings$r, na.rm = FALSE)$y)
  }
  if (!is.numeric(value) || length(value) != length(settings$r)) {
    abort("`statistic` must give the same kind and length of result for every pattern.")
  }
  as.double(value)
}
