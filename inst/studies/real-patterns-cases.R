# The cases of real-patterns.R. The tests run a few of them.

#' Planar patterns of spatstat.data, with marked ones split by type
#' @return A named list of unmarked `ppp`.
real_patterns <- function() {
  get_data <- function(name) getExportedValue("spatstat.data", name)
  whole <- c("redwood", "cells", "japanesepines", "swedishpines", "nztrees", "gordon", "finpines")
  types <- list(
    amacrine = "on", ants = c("Cataglyphis", "Messor"), hamster = "pyknotic", mucosa = "ECL",
    chorley = "larynx", humberside = "case", lansing = "blackoak"
  )
  split_up <- lapply(names(types), function(name) {
    stats::setNames(unclass(split(get_data(name)))[types[[name]]], paste(name, types[[name]]))
  })
  patterns <- c(lapply(stats::setNames(nm = whole), get_data), do.call(c, split_up))
  lapply(patterns, spatstat.geom::unmark)
}

#' Every named model with each method that it allows, on every pattern
#' @param patterns Character vector of the patterns' names.
#' @return A data frame with a row for each case.
real_cases <- function(patterns) {
  package <- asNamespace("coppice")
  spatial <- grep("^st_", names(package$named_models), value = TRUE, invert = TRUE)
  do.call(rbind, lapply(spatial, function(model) {
    method <- package$model_methods(coppice::pp_model(model))
    expand.grid(pattern = patterns, model = model, method = method, stringsAsFactors = FALSE)
  }))
}

#' Fit one case and test it
#'
#' Chains are short, as each test runs the sampler 20 times.
#' @param X A `ppp`.
#' @param model,method Strings.
#' @return A data frame of one row. Its `outcome` is "tested", "refused" for a classed error from
#'   the fit, or "aborted" for any other error. Its `seconds` are processor time.
fit_and_test <- function(X, model, method) {
  sampler <- if (method == "bayes") list(chains = 1, warmup = 30, iterations = 30)
  start <- proc.time()
  fit <- NULL
  result <- tryCatch(
    suppressMessages(suppressWarnings(classes = "coppice_warning", {
      fit <- do.call(coppice::pp_fit, c(list(X, model, method), sampler))
      coppice::agof_test(fit, nsim = 19)
    })),
    error = identity
  )
  is_error <- inherits(result, "error")
  is_refused <- is.null(fit) && inherits(result, "coppice_error")
  data.frame(
    outcome = if (!is_error) "tested" else if (is_refused) "refused" else "aborted",
    p.value = if (is_error) NA else result$p.value,
    redrawn = if (is_error) NA else result$incidents[["refused"]],
    reason = if (is_error) conditionMessage(result) else "",
    seconds = round(sum((proc.time() - start)[c("user.self", "sys.self")]), 1)
  )
}
