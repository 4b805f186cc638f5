# A statistic is a summary function with all its settings.

statistic_classes <- c(
  K = "pp_k", L = "pp_l", pcf = "pp_pcf", F = "pp_spacing", G = "pp_spacing", J = "pp_spacing",
  Ksector = "pp_sectors", pcf2d = "pp_pcf_image", Kst = "pp_space_time_k", T = "pp_function",
  markcorr = "pp_marks", markvario = "pp_marks"
)

#' Check a statistic's fields and give it its class, which it lacks before format 4
#' @param settings A list.
#' @noRd
as_statistic <- function(settings) {
  if (inherits(settings, "pp_statistic")) {
    return(settings)
  }
  name <- check_choice(settings$statistic, "statistic", names(statistic_classes))
  check_fields(settings, c("r", if (name == "T") "fun" else "correction"), "statistic")
  structure(settings, class = c(statistic_classes[[name]], "pp_statistic"))
}

#' Describe a statistic to Rust
#' @param settings A `pp_statistic`.
#' @noRd
summary_request <- function(settings) {
  pairs <- settings[["pairs"]]
  list(
    statistic = stats::setNames(list(statistic_request(settings)), settings$statistic),
    r = settings$r,
    lambda = if (!is.null(settings$lambda)) intensity_request(settings$lambda),
    pairs = pairs[names(pairs) != "types"], scale = settings[["scale"]]
  )
}

intensity_request <- function(lambda) {
  is_nested <- lambda$source %in% c("by_type", "with_merged")
  contents <- if (is_nested) lapply(lambda[[2]], intensity_request) else lambda[[2]]
  stats::setNames(list(contents), lambda$source)
}

#' The part of that request that differs by statistic
#' @inheritParams summary_request
#' @noRd
statistic_request <- function(settings) UseMethod("statistic_request", as_statistic(settings))

#' @export
statistic_request.pp_statistic <- function(settings) settings["correction"]

#' @export
statistic_request.pp_pcf <- function(settings) {
  c(
    settings[c("correction", "half_width")],
    by_distance = settings$divisor == "d", zerocor = settings$zerocor %||% "none",
    normpower = settings$normpower %||% 1
  )
}

#' @export
statistic_request.pp_spacing <- function(settings) {
  list(correction = settings$correction, eps = settings$eps)
}

#' @export
statistic_request.pp_aspects <- function(settings) settings["kind"]

#' @export
statistic_request.pp_marks <- function(settings) settings[c("correction", "bw")]

#' @export
statistic_request.pp_sectors <- function(settings) settings["sectors"]

#' @export
statistic_request.pp_pcf_image <- function(settings) list()

#' @export
statistic_request.pp_space_time_k <- function(settings) settings["duration"]

#' The weight of each of a curve's values in its integral
#' @inheritParams summary_request
#' @noRd
curve_weights <- function(settings) UseMethod("curve_weights", as_statistic(settings))

#' @export
curve_weights.pp_statistic <- function(settings) {
  steps <- diff(settings$r)
  if (length(steps) == 0) 1 else (c(0, steps) + c(steps, 0)) / 2
}

#' @export
curve_weights.pp_sectors <- function(settings) {
  rep(curve_weights.pp_statistic(settings), settings$sectors)
}

#' @export
curve_weights.pp_pcf_image <- function(settings) {
  rep(settings$r[2]^2, (2 * length(settings$r) - 1)^2)
}

#' @export
curve_weights.pp_aspects <- function(settings) rep(1, 8 * length(aspect_rows) + settings$terms)

curve_length <- function(settings) length(curve_weights(settings))

#' A curve on the scale that is easiest to read
#'
#' K and L grow steadily, which hides differences, so both are shown as `L(r) - r`.
#' @param values Numeric vector, or a matrix with a row for each distance.
#' @inheritParams summary_request
#' @param r Numeric vector.
#' @noRd
display_values <- function(values, settings, r) UseMethod("display_values", as_statistic(settings))

#' @export
display_values.pp_statistic <- function(values, settings, r) values

#' @export
display_values.pp_relative <- display_values.pp_statistic

#' @export
display_values.pp_k <- function(values, settings, r) sqrt(pmax(values, 0) / pi) - r

#' @export
display_values.pp_l <- function(values, settings, r) values - r

#' @export
display_values.pp_space_time_k <- function(values, settings, r) {
  sqrt(pmax(values, 0) / (2 * pi * settings$duration)) - r
}

#' Name a statistic, without its correction
#' @inheritParams summary_request
#' @noRd
curve_name <- function(settings) UseMethod("curve_name", as_statistic(settings))

#' @export
curve_name.pp_statistic <- function(settings) settings$statistic

#' @export
curve_name.pp_relative <- function(settings) paste("relative", sub("^the ", "", NextMethod()))

#' @export
curve_name.pp_pcf <- function(settings) "the pair correlation"

#' @export
curve_name.pp_pcf_image <- function(settings) "the pair correlation image"

#' @export
curve_name.pp_sectors <- function(settings) paste("K in", settings$sectors, "sectors")

#' @export
curve_name.pp_function <- function(settings) "an R function"

#' @export
curve_name.pp_space_time_k <- function(settings) {
  paste("space-time K within a time of", rounded(settings$duration, 3))
}

#' Name a statistic in a sentence
#' @inheritParams summary_request
#' @noRd
describe_summary <- function(settings) {
  name <- curve_name(settings)
  if (length(settings[["pairs"]]$from) == 1) {
    name <- paste(name, "from", describe_pairs(settings$pairs))
  }
  if (is_relative(settings)) {
    return(paste(name, "(observed pairs over those expected from shuffled labels)"))
  }
  if (is.null(settings$correction)) {
    return(name)
  }
  correction <- switch(settings$correction, km = "Kaplan-Meier", none = "no", settings$correction)
  if (is.null(settings$lambda)) {
    return(paste0(name, " (", correction, " correction)"))
  }
  paste0(
    "inhomogeneous ", sub("^the ", "", name), " (", correction, " correction, ",
    describe_intensity(settings$lambda), " intensity)"
  )
}

describe_intensity <- function(lambda) {
  switch(lambda$source,
    by_type = ,
    with_merged = describe_intensity(lambda[[2]][[1]]),
    fit = "fitted",
    raw_kernel = ,
    kernel = "kernel",
    "given"
  )
}
