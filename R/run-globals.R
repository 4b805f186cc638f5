# The user's variables on which a run depends.

#' The variables outside any package that the functions within an object use, directly or not
#' @param x Any object.
#' @return A list of their named `values`, whether each `is_global`, and whether it `has_function`.
#' @noRd
free_variables <- function(x) {
  found <- list(values = list(), is_global = logical())
  seen <- list()
  visit <- function(x, is_variable = FALSE) {
    if (is.list(x)) {
      lapply(unclass(x), visit, is_variable && !is.object(x))
    } else if (has_free_variables(x, is_variable) && !any(vapply(seen, identical, NA, x))) {
      seen <<- c(seen, x)
      code <- if (is.function(x)) x else as.call(as.list(x))
      lapply(suppressWarnings(globals::findGlobals(code)), note, environment(x))
    }
  }
  note <- function(name, environment) {
    home <- if (!startsWith(name, "..")) users_home(name, environment)
    if (!is.null(home)) {
      value <- tryCatch(get(name, home), error = function(error) NULL)
      # Attached data go to a worker's global environment too.
      is_global <- any(vapply(seq_along(search()), function(k) identical(home, pos.to.env(k)), NA))
      found$values <<- c(found$values, stats::setNames(list(value), name))
      found$is_global <<- c(found$is_global, is_global)
      visit(value, TRUE)
    }
  }
  visit(x)
  c(found, has_function = length(seen) > 0)
}

#' Whether an object is a user's function, or a formula that one may evaluate
#' @param x Any object.
#' @param is_variable `FALSE` within a fit, which holds the values of its formula's variables.
#' @noRd
has_free_variables <- function(x, is_variable) {
  is_code <- typeof(x) == "closure" || is_variable && inherits(x, "formula")
  is_code && is.environment(environment(x)) && !isNamespace(environment(x))
}

#' The environment that holds a variable, or `NULL` if that is a package's
#' @param name String.
#' @param environment Where to start looking.
#' @noRd
users_home <- function(name, environment) {
  while (!isNamespace(environment) && !identical(environment, emptyenv())) {
    if (exists(name, environment, inherits = FALSE)) {
      is_package <- grepl("^(package:|base$|Autoloads$|tools:)", environmentName(environment))
      return(if (!is_package) environment)
    }
    environment <- parent.env(environment)
  }
}
