# A model is a tree of parts. Each has a kind that Rust knows, its parameters (NA if they are to
# be estimated) and its own parts.

# Saved models, fits and checkpoints carry this. Changing their layout needs a new number and a
# migration. Versions 2 and 3 only add kinds and fields. `with_resolution()` supplies the one that
# an earlier fit needs, and `earlier_run()` deals with earlier checkpoints.
format_version <- 3L

sigma_roles <- c(
  sigma = "length", sigma1 = "length", sigma2 = "width", angle = "angle",
  alpha1 = "skew", alpha2 = "skew"
)

determinantal_roles <- c(lambda = "intensity", beta = "spacing")

patch_roles <- c(retention = "retention", patch = "length", nu = "freedom")
geyer_roles <- c(gamma = "factor", r = "range", duration = "duration", sat = "saturation")
max_steps <- 20

# For each kind of part, what each parameter does. The role sets its checks and its search range.
parameter_roles <- list(
  poisson = c(lambda = "intensity"),
  cluster = c(mu = "size", dispersion = "dispersion", spread = "spread"),
  hawkes = c(mu = "branching"),
  lgcp = c(
    lambda = "intensity", var = "variance", scale = "length", scale1 = "length", scale2 = "width",
    angle = "angle", nu = "freedom", nugget = "variance", cell = "length"
  ),
  superposition = character(),
  thin_independent = c(retention = "retention"),
  thin_hardcore = c(hc = "core"),
  thin_field = patch_roles,
  thin_discs = patch_roles,
  thin_gaps = patch_roles,
  gauss_dpp = determinantal_roles,
  ginibre = determinantal_roles,
  jinc = determinantal_roles,
  gibbs = c(beta = "activity", lambda = "intensity"),
  hardcore = c(hc = "core"),
  strauss = c(gamma = "strength", r = "range"),
  diggle_gratton = c(delta = "soft_core", rho = "range", kappa = "exponent"),
  step = stats::setNames(
    rep(c("strength", "range"), max_steps), paste0(c("gamma", "r"), rep(1:max_steps, each = 2))
  ),
  lennard_jones = c(epsilon = "exponent", sigma = "range"),
  geyer = geyer_roles,
  geyer_time = geyer_roles,
  area = c(eta = "factor", r = "range"),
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
    retention = check_share(value, name, 1),
    branching = check_share(value, name, 0.99),
    dispersion = ,
    spread = ,
    strength = ,
    soft_core = ,
    exponent = check_magnitude(check_non_negative(value, name), name),
    angle = check_number(value, name),
    skew = check_number(value, name, function(x) abs(x) <= 1e5, "a number between -1e5 and 1e5"),
    extension = check_number(value, name, function(x) x >= -3, "a number of at least -3"),
    check_magnitude(check_positive(value, name), name)
  )
}

check_share <- function(value, name, most) {
  wanted <- paste("a number above 0 and at most", most)
  check_magnitude(check_number(value, name, function(x) x > 0 && x <= most, wanted), name)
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

#' A part and all those within it
#' @param part `NULL`, a model or a kernel.
#' @return A list of parts, in Rust's order.
#' @noRd
all_parts <- function(part) {
  if (!is.null(part)) c(list(part), do.call(c, lapply(unname(part$parts), all_parts)))
}

#' The radius of the clusters or patches that each parameter describes, and 0 for the others
#' @param model A `pp_model` with every parameter.
#' @noRd
correlation_radii <- function(model) {
  flat_parameters(model, function(part) {
    names <- names(part$parameters)
    is_scale <- parameter_roles[[part$kind]][names] %in% c("length", "width") & names != "cell"
    # Two standard deviations of a bell are about a disc's radius.
    part$parameters * is_scale * if (part$kind %in% c("normal", "t")) 2 else 1
  })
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
      names(inner) <- parents_names(names(inner), part$parts$parents)
    } else if (part$kind == "superposition") {
      names(inner) <- paste0(names(inner), "_", place)
    }
    values <- c(values, inner)
  }
  if (length(part$parts) > 0 && anyDuplicated(names(values)) > 0) {
    copy <- stats::ave(seq_along(values), names(values), FUN = seq_along)
    names(values) <- ifelse(copy > 1, paste0(names(values), "_", copy), names(values))
  }
  values
}

#' The names that parents' parameters have in their cluster model
#' @param names Character vector.
#' @param parents A `pp_model`.
#' @noRd
parents_names <- function(names, parents) {
  if ("mu" %in% names) {
    ifelse(names == "kappa", names, paste0(names, "_outer"))
  } else if ("lambda" %in% names(parents$parameters)) {
    c("kappa", names[-1])
  } else {
    names
  }
}

flat_roles <- function(part) {
  flat_parameters(part, function(part) parameter_roles[[part$kind]][names(part$parameters)])
}

#' Put values in the order that `coef()` shows: that in which the pattern comes about
#' @param values Vector in the order of `flat_parameters()`.
#' @param model A `pp_model`.
#' @noRd
public_order <- function(values, model) {
  taken <- 0
  places <- function(part) {
    own <- taken + seq_along(part$parameters)
    taken <<- taken + length(own)
    inner <- lapply(part$parts, places)
    parents <- inner[["parents"]]
    # The parents' repulsion comes last.
    is_late <- seq_along(parents) > 1 &
      isTRUE(part$parts[["parents"]]$kind %in% c("gibbs", determinantal_kinds))
    if (is.null(parents)) {
      c(inner[["base"]], own, unlist(inner[names(inner) != "base"], use.names = FALSE))
    } else {
      c(parents[!is_late], own, inner$offspring, parents[is_late])
    }
  }
  values[places(model)]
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
  lacking <- is.na(values) & needed(flat_roles(model)) & !is_tied(model)
  if (any(lacking)) {
    abort(
      purpose, " needs a value for ", enumerate(names(which(public_order(lacking, model)))),
      ". Give it in the model, or estimate it with `pp_fit()`."
    )
  }
  with_values(model, replace(values, is.na(values), 1))
}

is_anisotropic <- function(model) {
  any(flat_roles(model) %in% c("angle", "skew"))
}

#' Whether a model's moments have no formula
#' @param model A `pp_model`.
#' @noRd
has_simulated_moments <- function(model) {
  is_plain <- model$kind == "cluster" && model$parts$parents$kind == "poisson"
  !is_plain && run_job("source", list(model = model_request(model)))
}

#' Whether a model's intensity is the product of an intensity and some cluster sizes
#' @param model A `pp_model`.
#' @noRd
is_product <- function(model) {
  if (model$kind == "cluster") {
    is_product(model$parts$parents)
  } else {
    "lambda" %in% names(model$parameters)
  }
}
