#' @section Reproducibility:
#' [set.seed()] fixes every result, whatever the number of threads or workers. coppice draws one
#' seed from R's generator and gives each simulated pattern its own stream of random numbers. It is
#' safe to call coppice inside `parallel::mclapply()`.
#'
#' @section Options:
#' * `coppice.threads` sets the number of threads. The default is the number of cores available to
#'   the process, and at most two under `R CMD check`.
#' * `coppice.worker_threads` sets the number of threads in each worker of a
#'   [future plan][long-runs].
#' * `coppice.progress` can be set to `FALSE` to hide the progress bar of long computations, and the
#'   message that says how long a computation of over about eight seconds will take. Work that
#'   cannot be measured in advance, such as one long Markov chain, says only that it is running.
#'
#' @section Limits:
#' A request that exceeds a limit is refused before memory is set aside for it. You can raise a
#' limit with `options()`.
#'
#' * `coppice.max_points`, by default `2e7`, limits the points of a pattern, the points that one
#'   call expects to simulate and keep, and the pixels of an image, a lattice or the grid of the
#'   empty space function F. It also limits curves and draws that take as much memory.
#' * `coppice.max_simulations`, by default `1e7`, limits the patterns that one call simulates, and
#'   the iterations of a Bayesian fit's sampler.
#' * `coppice.max_determinantal`, by default 5000, limits the points or parents (cluster centres) of
#'   a determinantal process in one simulation.
#'
#' @section Conditions:
#' Errors inherit from `coppice_error`, warnings from `coppice_warning` and messages from
#' `coppice_message`. Each also has a class for its cause, such as `coppice_error_input`,
#' `coppice_error_limit` or `coppice_warning_duplicates`. Argument names must be spelt in full.
#'
#' @section Saved objects:
#' Models, fits and checkpoints are plain lists with a `format_version`. They survive [saveRDS()]
#' and open in every later version of coppice.
#'
#' @useDynLib coppice, .registration = TRUE
#' @importFrom spatstat.explore as.fv envelope
#' @importFrom spatstat.geom as.ppp intensity unitname Window
#' @importFrom spatstat.model as.ppm Kmodel parameters pcfmodel
#' @importFrom stats add1 anova coef confint deviance df.residual drop1 extractAIC fitted formula
#' @importFrom stats AIC BIC logLik nobs predict residuals simulate terms update vcov
#' @keywords internal
"_PACKAGE"
