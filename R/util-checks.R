# Each check returns its value in the type that Rust expects, or raises an error that names it.

#' Refuse unknown and abbreviated arguments of the calling function
#'
#' R would take `nsims` for `nsimsub` without a word.
#' @param ... The caller's dots.
#' @param .also Character vector of further names to allow.
#' @return The dots, as a list.
#' @noRd
check_arguments <- function(..., .also = character()) {
  known <- names(formals(sys.function(sys.parent())))
  known <- known[known != "..."]
  written <- match.call(function(...) NULL, sys.call(sys.parent()), envir = parent.frame(2))
  given <- names(written)
  unknown <- given[nzchar(given) & !given %in% c(known, .also)]
  if (length(unknown) > 0) {
    abort("There is no argument `", unknown[1], "`.", suggest(unknown[1], known))
  }
  if (...length() > sum(given %in% .also)) {
    abort("There are too many unnamed arguments. Name them: ", enumerate(known, last = "or"), ".")
  }
  invisible(list(...))
}

#' A short description of a wrong value
#' @param x Any object.
#' @noRd
describe <- function(x) {
  if (is.atomic(x) && length(x) == 1 && !is.object(x)) {
    if (is.character(x)) encodeString(x, quote = "\"") else format(x)
  } else if (is.null(x)) {
    "NULL"
  } else if (is.function(x)) {
    "a function"
  } else {
    paste(if (grepl("^[aeio]", class(x)[1])) "an" else "a", class(x)[1], "of length", length(x))
  }
}

#' Check one finite number
#' @param x Any object.
#' @param name String: the argument's name.
#' @param ok Function from a number to `TRUE` or `FALSE`.
#' @param wanted String that describes what `ok` accepts.
#' @noRd
check_number <- function(x, name, ok = is.finite, wanted = "a finite number") {
  if (!(is.numeric(x) && length(x) == 1 && is.finite(x) && ok(x))) {
    abort("`", name, "` must be ", wanted, ", not ", describe(x), ".")
  }
  as.double(x)
}

check_positive <- function(x, name) {
  check_number(x, name, function(x) x > 0, "a positive number")
}

check_non_negative <- function(x, name) {
  check_number(x, name, function(x) x >= 0, "a number of at least 0")
}

check_fraction <- function(x, name) {
  check_number(x, name, function(x) x > 0 && x < 1, "a number between 0 and 1")
}

check_count <- function(x, name, least = 1) {
  check_number(
    x, name, function(x) x >= least && x == round(x), paste("a whole number of at least", least)
  )
}

#' Check one number for both axes, or one for each
#' @param x Any object.
#' @param name String: the argument's name.
#' @param check Function that checks one number.
#' @noRd
check_pair <- function(x, name, check) {
  if (!is.numeric(x) || !length(x) %in% 1:2) {
    abort("`", name, "` must be one or two numbers, not ", describe(x), ".")
  }
  rep_len(vapply(x, check, 0, name), 2)
}

#' Check a single `TRUE` or `FALSE`
#' @param x Any object.
#' @param name String: the argument's name.
#' @noRd
check_flag <- function(x, name) {
  if (!isTRUE(x) && !isFALSE(x)) {
    abort("`", name, "` must be TRUE or FALSE, not ", describe(x), ".")
  }
  isTRUE(x)
}

check_string <- function(x, name) {
  if (!(is.character(x) && length(x) == 1 && !is.na(x) && nzchar(x))) {
    abort("`", name, "` must be one string, not ", describe(x), ".")
  }
  as.vector(x)
}

#' Check one string out of a few
#' @param x Any object.
#' @param name String: the argument's name.
#' @param choices Character vector.
#' @param context String that says why the choices are these.
#' @noRd
check_choice <- function(x, name, choices, context = "") {
  if (!(is.character(x) && length(x) == 1 && !is.na(x))) {
    abort("`", name, "` must be ", enumerate(choices, "\"", "or"), ", not ", describe(x), ".")
  }
  if (!x %in% choices) {
    abort("`", name, "` cannot be ", describe(x), context, ".", suggest(x, choices, "\""))
  }
  as.vector(x)
}

#' Check distances
#' @param r Any object.
#' @noRd
check_distances <- function(r) {
  if (!is.numeric(r) || !all(is.finite(r)) || any(r < 0)) {
    abort("`r` must be finite distances, none of them negative.")
  }
  as.double(r)
}

#' Refuse arguments that would have no effect
#' @param arguments Named list, with `NULL` for those not given.
#' @param reason String that completes "has no effect".
#' @noRd
check_unused <- function(arguments, reason) {
  given <- names(arguments)[lengths(arguments) > 0]
  if (length(given) > 0) {
    abort("`", given[1], "` has no effect ", reason, ". Leave it out.")
  }
}

are_named_once <- function(values) sum(nzchar(unique(names(values)))) == length(values)

`%||%` <- function(x, default) { # nolint: object_name_linter. An operator.
  if (is.null(x)) default else x
}

#' Refuse a list that lacks some field, which only editing by hand can cause
#' @param object A list.
#' @param fields Character vector.
#' @param what String that names the list.
#' @noRd
check_fields <- function(object, fields, what) {
  lacking <- fields[vapply(unclass(object)[fields], is.null, NA)]
  if (length(lacking) > 0) {
    abort("The ", what, " is damaged: it lacks ", enumerate(lacking), ". Build it again.")
  }
}

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort(purpose, " needs the package ", package, ". Install it.", cause = "package")
  }
}
