#' Offspring kernels
#'
#' A kernel is the distribution of an offspring's offset from its parent. Pass one to
#' [pp_cluster()]. A parameter that is left out, or `NA`, is estimated by [pp_fit()].
#'
#' @details
#' An offset is a standard one, stretched by the two axes and turned by `angle`. The standard
#' densities at `z` are
#'
#' * normal: \eqn{2 \phi_2(z) \Phi(\alpha^T z)};
#' * t, with \eqn{\nu} = `df`: the extended skew-t,
#'   \deqn{t_2(z; \nu) T\{(\alpha^T z + \tau) \sqrt{(\nu + 2) / (\nu + z^T z)}; \nu + 2\} /
#'     T(\tau / \sqrt{1 + \alpha^T \alpha}; \nu);}
#' * disc: uniform on the unit disc.
#'
#' Each is shifted to mean zero, except a t with `df <= 1`, which has no mean.
#'
#' The Cauchy and variance-gamma kernels are circular, and have the parameters of spatstat's
#' `kppm()`. At `z` times the `scale`, the Cauchy density is proportional to \eqn{(1 + z^2)^{-3/2}},
#' which makes it a t with `df = 1`. The variance-gamma density is proportional to
#' \eqn{z^\nu K_\nu(z)}, so its tail is exponential. `kppm()` fixes `nu` at -1/4 by default, and
#' coppice estimates it unless it is given. A pattern says little about `nu`, so it is best fixed,
#' as in `pp_model("vargamma", nu = -0.25)`. That kernel has no [likelihood fit][bayes].
#'
#' `alpha1`, `alpha2` and `tau` are those of one offspring. Dao and Genton (2021) give them for a
#' pair: divide their \eqn{\alpha} and \eqn{\tau} by their \eqn{\sqrt{1 + \alpha^T \alpha}}.
#'
#' @param sigma Number: the scale of a circular kernel. Without skew, it is a normal kernel's
#'   standard deviation.
#' @param radius Number: the radius of a circular disc.
#' @param scale Positive number: the scale of a Cauchy or variance-gamma kernel.
#' @param nu Number above -1/2, and at most 1000: the shape of a variance-gamma kernel. A smaller
#'   one gives a sharper peak. A fit keeps it between -0.48 and 49.5.
#' @param df Positive number: the degrees of freedom. Fewer give heavier tails.
#' @param ... Must be empty.
#' @param sigma1,sigma2,radius1,radius2 Numbers: the two axes of an elliptical kernel.
#' @param angle Number: the direction of the first axis, in radians anticlockwise from x.
#' @param alpha1,alpha2 Numbers: the skew along the kernel's own axes. The long tail points along
#'   this vector.
#' @param tau Number, at least -3: the extension of a skewed t. It is 0 if left out; `NA` has it
#'   estimated. With any other value than 0, exact moments are some hundred times slower.
#' @param elliptical,skewed `TRUE` or `FALSE`. By default, giving any parameter of that shape
#'   selects it.
#' @param shared `TRUE` if all the offspring of a parent share one random scale, so that clusters
#'   differ in size. By default each has its own, and they are independent.
#' @return A `pp_offspring`.
#' @references Dao, N. A. and Genton, M. G. (2021) Skew-elliptical cluster processes. In *Advances
#'   in Statistics - Theory and Applications*. Springer.
#'
#'   Jalilian, A., Guan, Y. and Waagepetersen, R. (2013) Decomposition of variance for spatial Cox
#'   processes. *Scandinavian Journal of Statistics* 40, 119-137.
#' @examples
#' offspring_normal(sigma1 = 0.08, sigma2 = 0.02, angle = pi / 4)
#' pp_cluster("poisson", offspring_t(df = 3, skewed = TRUE, shared = TRUE))
#' @name offspring
NULL

#' @rdname offspring
#' @export
offspring_normal <- function(sigma = NULL, ..., sigma1 = NULL, sigma2 = NULL, angle = NULL,
                             alpha1 = NULL, alpha2 = NULL, elliptical = NULL, skewed = NULL) {
  check_arguments(...)
  axes <- axis_parameters(
    list(sigma = sigma), list(sigma1 = sigma1, sigma2 = sigma2, angle = angle), elliptical
  )
  skew <- shape_parameters(list(alpha1 = alpha1, alpha2 = alpha2), skewed, "skewed")
  new_part("normal", c(axes, skew))
}

#' @rdname offspring
#' @export
offspring_t <- function(sigma = NULL, df = NULL, ..., sigma1 = NULL, sigma2 = NULL, angle = NULL,
                        alpha1 = NULL, alpha2 = NULL, tau = NULL, elliptical = NULL, skewed = NULL,
                        shared = FALSE) {
  check_arguments(...)
  axes <- axis_parameters(
    list(sigma = sigma), list(sigma1 = sigma1, sigma2 = sigma2, angle = angle), elliptical
  )
  skew <- shape_parameters(list(alpha1 = alpha1, alpha2 = alpha2, tau = tau), skewed, "skewed")
  parameters <- c(axes, append(skew, list(df = df), min(2, length(skew))))
  new_part("t", parameters, switches = "shared"[check_flag(shared, "shared")])
}

#' @rdname offspring
#' @export
offspring_disc <- function(radius = NULL, ..., radius1 = NULL, radius2 = NULL, angle = NULL,
                           elliptical = NULL) {
  check_arguments(...)
  ellipse <- list(radius1 = radius1, radius2 = radius2, angle = angle)
  new_part("disc", axis_parameters(list(radius = radius), ellipse, elliptical))
}

#' @rdname offspring
#' @export
offspring_cauchy <- function(scale = NULL, ...) {
  check_arguments(...)
  new_part("cauchy", list(scale = scale))
}

#' @rdname offspring
#' @export
offspring_vargamma <- function(scale = NULL, nu = NULL, ...) {
  check_arguments(...)
  new_part("vargamma", list(scale = scale, nu = nu))
}

#' The parameters of an optional shape, or none
#' @param parameters Named list, with `NULL` for those not given.
#' @param wanted `NULL`, `TRUE` or `FALSE`, unchecked.
#' @param name String: the name of the argument `wanted`.
#' @noRd
shape_parameters <- function(parameters, wanted, name) {
  if (check_flag(wanted %||% any(lengths(parameters) > 0), name)) {
    return(parameters)
  }
  check_unused(parameters, paste0("with `", name, " = FALSE`"))
  list()
}

axis_parameters <- function(circle, ellipse, elliptical) {
  ellipse <- shape_parameters(ellipse, elliptical, "elliptical")
  if (length(ellipse) == 0) {
    return(circle)
  }
  check_unused(circle, "on an elliptical kernel")
  ellipse
}

#' @export
print.pp_offspring <- function(x, ...) {
  say("Offspring kernel: ", facts_of(check_format(x))$adjective)
  print_parameters(x$parameters)
  invisible(x)
}
