# A model is a tree of parts. Each has a kind that Rust knows, its parameters (NA if they are to
# be estimated) and its own parts.

# Saved models and fits carry this. Changing their layout needs a new number and a migration.
format_version <- 1L

sigma_roles <- c(
  sigma = "length", sigma1 = "length", sigma2 = "width", angle = "angle",
  alpha1 = "skew", alpha2 = "skew"
)

determinantal_roles <- c(lambda = "intensity", beta = "spacing")

# For each kind of part, what each parameter does. The role sets its checks and its search range.
parameter_roles <- list(
  poisson = c(lambda = "intensity"),
  cluster = c(mu = "size"),
  gauss_dpp = determinantal_roles,
  ginibre = determinantal_roles,
  jinc = determinantal_roles,
  gibbs = c(beta = "activity", lambda = "intensity"),
  hardcore = c(hc = "core"),
  strauss = c(gamma = "strength", r = "range"),
  diggle_gratton = c(delta = "soft_core", rho = "range", kappa = "exponent"),
  normal = sigma_roles,
  t = c(sigma_roles, df = "freedom", tau = "extension"),
  disc = c(radius = "length", radius1 = "length", radius2 = "width", angle = "angle")
)

#' Build one part of a model
#' @param kind String: a name of `parameter_roles`.
#' @param parameters Named list of unchecked values, `NULL` or `NA` for those to estimate.
#' @param class String.
#' @param parts Named list of parts.
#' @param switches Character vector: the options that are on.
#' @noRd
new_part <- function(kind, parameters, class, parts = list(), switches = character()) {
  roles <- parameter_roles[[kind]]
  check <- function(name) check_parameter(parameters[[name]], name, roles[[name]])
  part <- list(
    kind = kind, parameters = vapply(names(parameters), check, 0), parts = parts,
    switches = switches, format_version = format_version
  )
  class(part) <- class
  part
}

#' Check one parameter's value
#' @param value Any object.
#' @param name,role Strings.
#' @return A number, `NA` if it is to be estimated.
#' @noRd
check_parameter <- function(value, name, role) {
  if (is.null(value)) {
    return(if (role == "extension") 0 else NA_real_)
  }
  if (identical(value, NA) || identical(unname(value), NA_real_)) {
    return(NA_real_)
  }
  switch(role,
    strength = check_number(value, name, function(x) x >= 0 && x <= 1, "a number from 0 to 1"),
    soft_core = ,
    exponent = check_magnitude(check_non_negative(value, name), name),
    angle = check_number(value, name),
    skew = check_number(value, name, function(x) abs(x) <= 1e5, "a number between -1e5 and 1e5"),
    extension = check_number(value, name, function(x) x >= -3, "a number of at least -3"),
    check_magnitude(check_positive(value, name), name)
  )
}

#' Refuse a parameter whose powers would overflow or vanish
#' @param value Number, at least 0.
#' @param name String: the parameter's name.
#' @noRd
check_magnitude <- function(value, name) {
  if (value > 0 && abs(log10(value)) > 30) {
    abort("`", name, "` is ", describe(value), ", outside 1e-30 to 1e30. Use other units.")
  }
  value
}

#' Refuse an object that a later version saved
#' @param object A model, a kernel or a fit.
#' @noRd
check_format <- function(object) {
  if (!isTRUE(object$format_version <= format_version)) {
    abort(
      "This object is damaged, or was saved by a later version of coppice. Update coppice.",
      cause = "format"
    )
  }
  object
}

#' Every parameter under its public name, in Rust's order
#' @param part A model or a kernel.
#' @param field Function from a part to a vector named by its own parameters.
#' @noRd
flat_parameters <- function(part, field = function(part) part$parameters) {
  values <- field(part)
  for (place in names(part$parts)) {
    inner <- flat_parameters(part$parts[[place]], field)
    if (place == "parents") {
      names(inner)[names(inner) == "lambda"] <- "kappa"
    }
    values <- c(values, inner)
  }
  if (anyDuplicated(names(values)) > 0) {
    copy <- stats::ave(seq_along(values), names(values), FUN = seq_along)
    names(values) <- ifelse(copy > 1, paste0(names(values), "_", copy), names(values))
  }
  values
}

flat_roles <- function(part) {
  flat_parameters(part, function(part) parameter_roles[[part$kind]][names(part$parameters)])
}

#' Put values in the order that `coef()` shows
#' @param values Vector named as by `flat_parameters()`.
#' @noRd
public_order <- function(values) {
  if (!"mu" %in% names(values)) {
    return(values)
  }
  values[order(names(values) != "kappa", names(values) %in% c("beta", "gamma", "r"))]
}

#' Set every parameter
#' @param part A model or a kernel.
#' @param values Numeric vector in the order of `flat_parameters()`.
#' @param field String: the field of each part to set.
#' @noRd
with_values <- function(part, values, field = "parameters") {
  taken <- 0
  fill <- function(part) {
    own <- values[taken + seq_along(part$parameters)]
    part[[field]] <- stats::setNames(own, names(part$parameters))
    taken <<- taken + length(own)
    part$parts[] <- lapply(part$parts, fill)
    part
  }
  fill(part)
}

#' The model behind a model or a fit, with every parameter that is needed
#' @param object A `pp_model` or a `pp_fit`.
#' @param purpose String that starts the error's sentence.
#' @param needed Function from roles to whether each matters. The others are set to 1.
#' @noRd
complete_model <- function(object, purpose, needed = function(role) TRUE) {
  check_format(object)
  model <- if (inherits(object, "pp_fit")) object$model else object
  values <- flat_parameters(model)
  lacking <- public_order(is.na(values) & needed(flat_roles(model)) & !is_tied(model))
  if (any(lacking)) {
    abort(
      purpose, " needs a value for ", enumerate(names(which(lacking))),
      ". Give it in the model, or estimate it with `pp_fit()`."
    )
  }
  with_values(model, replace(values, is.na(values), 1))
}

is_anisotropic <- function(model) {
  any(flat_roles(model) %in% c("angle", "skew"))
}
