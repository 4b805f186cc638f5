# The model to try when an aspect fails. A model is reduced to a recipe, one ingredient is changed,
# and the recipe is written as code. So each suggestion keeps what earlier ones added.

#' The code of a model to try, or `NA`
#' @param null_model List from `as_null_model()`.
#' @param aspect String.
#' @param peaks Named numeric vector: each aspect's largest contrast.
#' @noRd
suggested_model <- function(null_model, aspect, peaks) {
  fit <- null_model$fit
  model <- if (null_model$is_native) fit[["template"]] %||% fit$arguments$model else
    check_model(if (inherits(fit, "kppm")) "thomas" else "poisson")
  base <- first_type_model(model)
  if (!is.null(model[["known"]])) {
    NA_character_
  } else if (!is.null(period_of(null_model))) {
    timed_code(base$kind, aspect)
  } else if (!is_gibbs(base) && (aspect == "types" || is_multitype(base))) {
    linked_types_code(fit$model, peaks[[aspect]] > 0)
  } else {
    recipe <- c(recipe_of(base), has_types = !is.null(type_names(null_model$X)))
    changed_code(recipe, aspect, peaks, has_covariates(fit))
  }
}

#' The code of the first change to a recipe that gives a new model, or `NA`
#' @param recipe Result of `recipe_of()`.
#' @inheritParams suggested_model
#' @param has_trend `TRUE` if the model must be able to have one.
#' @noRd
changed_code <- function(recipe, aspect, peaks, has_trend) {
  changes <- if ("interaction" %in% names(peaks)) interaction_changes else clustering_changes
  changes <- changes(recipe, aspect, peaks)
  codes <- lapply(changes, function(change) recipe_call(utils::modifyList(recipe, change)))
  is_new <- function(code) {
    model <- built_model(code)
    !is.null(model) && !identical(code, recipe_call(recipe)) &&
      (!has_trend || takes_trend(model))
  }
  code <- Find(is_new, codes)
  if (is.null(code)) NA_character_ else code_text(code)
}

#' The code that goes before and after a suggested `model`, and a suggested term of the `trend`
#' @param fit What `pp_diagnose()` was given.
#' @param name,window The expressions that gave that and any window.
#' @noRd
refit_code <- function(fit, name, window) {
  is_fit <- inherits(fit, c("pp_fit", "ppm", "kppm", "dppm"))
  name <- if (is.name(name)) deparse(name, backtick = TRUE) else if (is_fit) "fit" else "X"
  argument <- function(label, code) {
    value <- if (is.language(code)) code_text(code) else label
    paste0(if (!is.null(code)) paste0(", ", label, " = ", value), ")")
  }
  if (!is_fit) {
    end <- argument("window", window)
    return(list(
      model = c(paste0("pp_fit(", name, ", "), end),
      trend = c(paste0("pp_fit(", name, " ~ "), paste0(", \"poisson\"", end))
    ))
  }
  model <- c(paste0("update(", name, ", model = "), ")")
  # spatstat's `update()` would ignore a model in silence.
  if (!inherits(fit, "pp_fit")) {
    trend <- stats::formula(fit)
    start <- paste0("pp_fit(response(", name, ") ~ ", code_text(trend[[length(trend)]]), ", ")
    call <- as.list(stats::getCall(fit))
    model <- c(start, argument("data", call[["data"]] %||% call[["covariates"]]))
  }
  list(model = model, trend = c(paste0("update(", name, ", . ~ . + "), ")"))
}

code_text <- function(code) paste(deparse(code, 500), collapse = "")

#' The next model with times. None has a direction, and only a field stands in for a trend.
#' @param kind String: that of the present model.
#' @inheritParams suggested_model
#' @noRd
timed_code <- function(kind, aspect) {
  names <- switch(aspect,
    direction = NULL, trend = "st_lgcp", c("st_thomas", "st_lgcp", "st_hawkes", "st_thomas")
  )
  name <- names[match(kind, names, 0) + 1]
  if (isTRUE(!is.na(name))) code_text(name) else NA_character_
}

#' A model that links the types, or links them further
#' @param model A `pp_model` with types.
#' @param attracts `TRUE` if the types are closer than the model has them.
#' @noRd
linked_types_code <- function(model, attracts) {
  fields <- sum(flat_roles(model) == "loading") / length(model$types)
  is_first <- attracts && is_by_part(model)
  code_text(if (is_first) "shared_thomas" else call("pp_lgcp", fields = fields + 1))
}

#' The ingredients of a model
#' @param model A `pp_model` without types, or a Gibbs model whose types are not yet known.
#' @noRd
recipe_of <- function(model) {
  kinds <- function(parts) unname(vapply(parts, `[[`, "", "kind"))
  parts <- components(model)
  base <- Find(Negate(is_poisson), parts) %||% parts[[1]]
  parameters <- c(names(base$parameters), names(base$parts[["offspring"]]$parameters))
  parents <- base$parts[["parents"]]$kind %||% "poisson"
  interactions <- if (is_gibbs(base)) base$parts
  list(
    kind = if (is_gibbs(base)) "gibbs" else base$kind,
    parents = switch(parents, cluster = "thomas", gibbs = "strauss", parents),
    kernel = base$parts[["offspring"]]$kind %||% "normal", elliptical = "angle" %in% parameters,
    skewed = "alpha1" %in% parameters, dispersion = "dispersion" %in% parameters,
    spread = "spread" %in% parameters,
    covariance = if (base$kind == "lgcp") base$switches[1] else "exponential",
    background = length(parts) > 1, core = "thin_hardcore" %in% kinds(all_parts(model)),
    interactions = kinds(interactions), by_type = unname(vapply(interactions, is_by_pair, NA))
  )
}

cluster_changes <- list(
  nested = list(kind = "cluster", parents = "thomas"),
  patchy = list(kind = "cluster", parents = "lgcp"),
  even = list(kind = "cluster", parents = "ginibre"),
  flat = list(kernel = "disc", covariance = "gaussian"),
  peaked = list(kernel = "normal_mixture"),
  weighted = list(kind = "cluster", dispersion = TRUE),
  turned = list(elliptical = TRUE), turned_t = list(kernel = "t", elliptical = TRUE),
  spread = list(spread = TRUE), core = list(core = TRUE), background = list(background = TRUE)
)

# For each aspect: the changes to try in turn if its contrast is positive, and then if it is
# negative.
aspect_changes <- list(
  direction = list(c("turned", "turned_t"), c("turned", "turned_t")),
  `short range` = list(c("nested", "peaked"), c("core", "flat")),
  background = list(c("background", "weighted", "patchy"), c("flat", "even")),
  `cluster sizes` = list(c("weighted", "patchy", "spread"), c("even", "flat")),
  `cluster shape` = list(c("nested", "peaked", "spread"), c("flat", "even")),
  parents = list(c("even", "flat"), c("nested", "patchy", "peaked")),
  trend = list("patchy", "patchy")
)

#' The changes to try in turn for a model with clusters
#' @inheritParams changed_code
#' @noRd
clustering_changes <- function(recipe, aspect, peaks) {
  names <- aspect_changes[[aspect]][[1 + (peaks[[aspect]] < 0)]]
  # Clumps within the clusters mislead a fit, whose clusters then seem too even.
  if (names[1] %in% c("even", "flat") && max(peaks[c("cluster shape", "short range")]) > 2) {
    names <- c("nested", "peaked", "spread")
  }
  # A field alone, or clusters of clusters, lack what clusters in a field have.
  is_layered <- recipe$kind == "lgcp" || recipe$parents %in% c("thomas", "lgcp")
  if (is_layered && !names[1] %in% c("turned", "core")) {
    names <- c("patchy", setdiff(names, "nested"))
  }
  cluster_changes[names]
}

#' The same for a model without clusters
#' @inheritParams changed_code
#' @noRd
interaction_changes <- function(recipe, aspect, peaks) {
  with_term <- function(kind) {
    by_type <- c(recipe$by_type, isTRUE(recipe$has_types))
    list(kind = "gibbs", interactions = c(recipe$interactions, kind), by_type = by_type)
  }
  is_regular <- switch(aspect,
    background = peaks[[aspect]] > 0, `short range` = peaks[[aspect]] < 0,
    peaks[["interaction"]] < 0
  )
  has_core <- any(recipe$interactions %in% c("hardcore", "diggle_gratton"))
  term <- if (recipe$kind != "gibbs") "strauss" else
    if (aspect == "short range" && is_regular && !has_core) "hardcore" else "geyer"
  clustered <- switch(aspect,
    trend = list(kind = "lgcp"), list(kind = "cluster", elliptical = aspect == "direction")
  )
  if (aspect %in% c("trend", "direction")) {
    if (!is_regular) list(clustered)
  } else {
    list(if (is_regular || recipe$kind == "gibbs") with_term(term) else clustered)
  }
}

#' A recipe as a call, or as a model's name if it has one
#' @inheritParams changed_code
#' @noRd
recipe_call <- function(recipe) {
  flags <- function(names, value) lapply(Filter(isTRUE, recipe[names]), function(flag) value)
  call_of <- function(name, ...) as.call(c(as.name(name), ...))
  has_shape <- recipe$kernel %in% c("normal", "t", "disc")
  kernel <- call_of(
    paste0("offspring_", sub("normal_", "", recipe$kernel)),
    if (has_shape) flags(c("elliptical", "skewed"), TRUE)
  )
  interactions <- Map(recipe$interactions, recipe$by_type, f = function(kind, by_type) {
    call_of(paste0("interaction_", kind), if (by_type) list(by_type = TRUE))
  })
  code <- switch(recipe$kind,
    cluster = call_of("pp_cluster", recipe$parents, kernel, flags(c("dispersion", "spread"), NA)),
    hawkes = call_of("pp_hawkes", kernel),
    lgcp = call_of("pp_lgcp", covariance = recipe$covariance, flags("elliptical", TRUE)),
    gibbs = call_of("pp_gibbs", unname(interactions)),
    recipe$kind
  )
  model <- built_model(code)
  code <- Find(function(name) identical(check_model(name), model), names(named_models)) %||% code
  code <- if (recipe$background) call("pp_superpose", code, "poisson") else code
  if (recipe$core) call("pp_thin", code, by = "hardcore") else code
}

#' The model that a recipe's code builds, or `NULL` if its ingredients do not go together
#' @param code Result of `recipe_call()`.
#' @noRd
built_model <- function(code) {
  tryCatch(check_model(eval(code, topenv())), coppice_error = function(error) NULL)
}
