# The templates of the models that have types, and clusters around known parents.

#' The shared Thomas model
#' @param given Named list of the values that [pp_model()] got, unchecked.
#' @noRd
shared_thomas_model <- function(given = list()) {
  slots <- c(kappa = "kappa", kappa_own = "kappa[0]", mu = "mu[0]", sigma = "sigma[0]")
  if (!are_named_once(given)) {
    abort("Name each parameter, once: ", enumerate(names(slots)), ".")
  }
  values <- stats::setNames(vector("list", length(slots)), slots)
  for (name in names(given)) {
    base <- sub("\\[.*\\]$", "", name)
    is_one <- base != name
    slot <- if (is_one) paste0(base, "[0]") else slots[name]
    if (!slot %in% slots) {
      abort("The shared Thomas model has no parameter `", name, "`.", suggest(name, names(slots)))
    }
    value <- given[[name]]
    if (is_one) {
      value <- check_parameter(value, name, declared(catalogue()$shared_thomas, base))
      names(value) <- substr(name, nchar(base) + 2, nchar(name) - 1)
    }
    values[slot] <- list(c(values[[slot]], value))
  }
  new_template("shared_thomas", values)
}

#' Refuse more types than a template can take
#' @param part A model or an interaction.
#' @param count Number of types.
#' @noRd
check_type_number <- function(part, count) {
  is_paired <- function(each) any(endsWith(as.character(names(each$parameters)), "[0,0]"))
  # A fit holds matrices with a row and a column for each pair of types.
  most <- floor(limit("max_points")^0.25)
  if (count > most && any(vapply(all_parts(part), is_paired, NA))) {
    abort(
      "A model with a parameter for each pair of types can have ", most, " types, not ", count,
      ". Merge or leave out some types, or raise `options(coppice.max_points = )`.",
      cause = "limit"
    )
  }
  check_limit(count^3, "max_simulations", "simulations' worth of pairs of types")
}

max_fields <- 10

#' The log-Gaussian model with types
#' @param values Named list of `lambda`, `var` and `scale`, unchecked.
#' @param decay List from `check_covariance()`.
#' @inheritParams pp_lgcp
#' @noRd
multitype_lgcp_model <- function(values, decay, fields, loadings, field_scale) {
  is_few <- function(x) x %in% 0:max_fields
  fields <- check_number(fields, "fields", is_few, paste("a whole number from 0 to", max_fields))
  loadings <- if (!is.null(loadings) && is.atomic(loadings)) as.matrix(loadings) else loadings
  is_shaped <- is.null(loadings) || is.matrix(loadings) && ncol(loadings) == fields
  has_scales <- is.atomic(field_scale %||% NA) && length(field_scale) %in% c(0, 1, fields)
  if (!all(is_shaped, has_scales)) {
    abort("`loadings` must have a column for each of the `fields`, and `field_scale` a number.")
  }
  names(values) <- paste0(names(values), "[0]")
  shared <- lapply(seq_len(fields), function(k) {
    field <- list(loadings[, k], field_scale[min(k, length(field_scale))])
    stats::setNames(field, c(paste0("loading", k, "[0]"), paste0("field_scale", k)))
  })
  values <- c(values, do.call(c, shared), decay$parameters)
  new_template("multitype_lgcp", values, switches = decay$switch)
}

#' An interaction, which is a template if any of its parameters is by pair of types
#' @param kind String: a name of `catalogue()`.
#' @param values Named list, unchecked.
#' @param by_type Any object.
#' @noRd
new_interaction <- function(kind, values, by_type) {
  is_table <- vapply(values, function(value) is.matrix(value) && length(value) > 1, NA)
  if (!check_flag(by_type, "by_type") && !any(is_table)) {
    return(new_part(kind, values))
  }
  is_strength <- facts_of(new_part(kind, lapply(values, function(value) NA)))$is_strength
  is_paired <- is_table | is_strength | !any(is_strength)
  values[!is_table] <- lapply(values[!is_table], unname)
  names(values)[is_paired] <- paste0(names(values)[is_paired], "[0,0]")
  new_template(kind, values)
}

# The two types that a statistic sees in a model with known parents.
generations <- c("parents", "offspring")

#' Clusters around the points of a pattern
#' @inheritParams pp_cluster
#' @noRd
known_parents_model <- function(parents, offspring, mu, background) {
  parents <- spatstat.geom::unmark(as_pattern(parents))
  if (parents$n == 0) {
    abort("`parents` has no points.")
  }
  values <- c(list(mu = mu), if (!is.null(background)) list(background = background))
  model <- new_part("known_parents", values, list(offspring = check_offspring(offspring)))
  model$known <- parents
  model
}

#' Known parents in the frame of their offspring
#' @param known `NULL` or a `ppp`.
#' @param X A `ppp` or an `owin`.
#' @noRd
check_known_parents <- function(known, X) {
  if (is.null(known)) {
    return(NULL)
  }
  known <- in_frame_of(known, X, "The pattern of parents")
  window <- spatstat.geom::as.owin(X)
  around <- spatstat.geom::grow.rectangle(spatstat.geom::Frame(window), max(frame_sides(window)))
  if (!any(spatstat.geom::inside.owin(known$x, known$y, around))) {
    abort("No parent is near the window. Check the coordinates and units of `parents`.")
  }
  known
}

#' Any known parents that lie in a window
#' @param model A `pp_model`.
#' @param window An `owin`.
#' @noRd
visible_parents <- function(model, window) {
  known <- model[["known"]]
  if (!is.null(known)) {
    is_inside <- spatstat.geom::inside.owin(known$x, known$y, window)
    list(x = known$x[is_inside], y = known$y[is_inside], n = sum(is_inside))
  }
}

#' The intensity of the offspring of known parents
#' @param model A `pp_model` with every parameter.
#' @param places List of `x` and `y`.
#' @noRd
offspring_intensity <- function(model, places) {
  request <- list(model = model_request(model), places = list(x = places$x, y = places$y))
  run_job("offspring_intensity", request)
}

#' The intensity of each type
#' @param object A `pp_model` or a `pp_fit`, with types or known parents.
#' @noRd
type_intensities <- function(object) {
  model <- complete_model(object, "The intensity")
  # A Gibbs model's take a long simulation, which `summary()` and `predict()` both need.
  request <- model_request(model)
  found <- remembered(list(model = model), "intensities", run_job("type_intensities", request))
  stats::setNames(moment_values(found), model[["types"]])
}

#' The moments of some pairs of types, end to end, as a function of distance
#' @inheritParams type_intensities
#' @param statistic String: "K" or "pcf".
#' @param choose Function from the types to a list like that of `check_type_pair()`, or to `NULL`
#'   for all the model's points.
#' @noRd
cross_moment_function <- function(object, statistic, choose) {
  model <- complete_model(object, "A second-order moment")
  request <- list(model = model_request(model), statistic = statistic)
  if (is.null(model[["known"]])) {
    request$pairs <- choose(model$types)[c("from", "to")] %||% list(from = 0, to = 0)
  } else {
    window <- object[["X"]]$window %||% model$known$window
    parents <- visible_parents(model, window)[c("x", "y")]
    pairs <- choose(generations)[c("from", "to")] %||% list(from = 2, to = 2)
    request[c("pairs", "domain")] <- list(c(pairs, list(parents = parents)), domain_request(window))
  }
  function(r) moment_values(run_job("cross_moment", c(request, list(r = check_distances(r)))))
}

#' A model with any known parents in the frame of the pattern that it is to be fitted to
#' @param model A `pp_model`.
#' @param input List from `read_formula()`.
#' @noRd
with_known_parents <- function(model, input) {
  if (!is.null(model[["known"]]) && !is_plain(input$X)) {
    abort("Known parents belong to one pattern without types. Fit each pattern and type alone.")
  }
  model$known <- check_known_parents(model[["known"]], input$X)
  model
}
