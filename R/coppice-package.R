#' @section Reproducibility:
#' [set.seed()] fixes every result, whatever the number of threads. coppice draws one seed from R's
#' generator and gives each simulated pattern its own stream. It is safe to call inside
#' `parallel::mclapply()`.
#'
#' @section Options:
#' * `coppice.threads`: the number of threads. The default is the cores available to the process,
#'   and two at most under `R CMD check`.
#' * `coppice.progress`: `FALSE` hides the progress bar of long computations.
#' * `coppice.max_points`: the most points that one call may be expected to simulate and keep, or
#'   use as test locations. The default is `2e7`.
#' * `coppice.max_simulations`: the most patterns that one call may simulate. The default is `1e7`.
#' * `coppice.max_determinantal`: the most points or parents of a determinantal process in one
#'   simulation. The default is 5000.
#'
#' @section Conditions:
#' Errors inherit from `coppice_error`, warnings from `coppice_warning` and messages from
#' `coppice_message`. Each also has a class for its cause, such as `coppice_error_input`,
#' `coppice_error_limit` or `coppice_warning_duplicates`. Argument names must be spelt in full.
#'
#' @section Saved objects:
#' Models and fits are plain lists with a `format_version`. They survive [saveRDS()] and open in
#' every later version of coppice.
#'
#' @useDynLib coppice, .registration = TRUE
#' @importFrom spatstat.explore as.fv envelope
#' @importFrom spatstat.geom as.ppp intensity
#' @importFrom spatstat.model Kmodel pcfmodel
#' @importFrom stats coef confint predict simulate update vcov
#' @keywords internal
"_PACKAGE"
