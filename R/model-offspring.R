#' Offspring kernels
#'
#' These functions set the shape of the clusters in [pp_cluster()]. The points of a cluster are the
#' *offspring* of an unseen *parent*, and a *kernel* is the distribution of an offspring's offset
#' from its parent. A parameter that is left out, or is `NA`, is estimated by [pp_fit()].
#'
#' @details
#' An offset is drawn from a standard density, stretched along the two axes and turned by `angle`.
#' The standard densities at `z` are
#'
#' * normal: \eqn{2 \phi_2(z) \Phi(\alpha^T z)};
#' * t, with \eqn{\nu} = `df`: the extended skew-t,
#'   \deqn{t_2(z; \nu) T\{(\alpha^T z + \tau) \sqrt{(\nu + 2) / (\nu + z^T z)}; \nu + 2\} /
#'     T(\tau / \sqrt{1 + \alpha^T \alpha}; \nu);}
#' * disc: \eqn{(1 - \delta^T z) / \pi} on the unit disc, where
#'   \eqn{\delta = \alpha / \sqrt{1 + \alpha^T \alpha}}. Without skew it is uniform.
#'
#' Each density is shifted to have mean zero, except a t with `df <= 1`, which has no mean.
#'
#' The skew of a disc is mild at any `alpha`, and a skew vector longer than 3 is nearly the same as
#' an infinite skew. A pattern therefore reveals the direction of the skew better than its length.
#'
#' In `offspring_mixture()`, an offspring has a circular normal offset. Its scale is `sigma_inner`
#' with probability `weight`, and `sigma_outer` otherwise. The inner scale is the smaller.
#'
#' The Cauchy and variance-gamma kernels are circular, and have the parameters of spatstat's
#' `kppm()`. At a distance of `z` times the `scale`, the Cauchy density is proportional to
#' \eqn{(1 + z^2)^{-3/2}}, which makes it a t with `df = 1`. The variance-gamma density is
#' proportional to \eqn{z^\nu K_\nu(z)}, so its tail is exponential. `kppm()` fixes `nu` at -1/4 by
#' default, whereas coppice estimates it unless it is given. A pattern says little about `nu`, so it
#' is best fixed, as in `pp_model("vargamma", nu = -0.25)`. The variance-gamma kernel has no
#' [Bayesian fit][bayes].
#'
#' `alpha1`, `alpha2` and `tau` describe a single offspring. Dao and Genton (2021) give these
#' parameters for a pair of offspring. To convert their values, divide their \eqn{\alpha} and
#' \eqn{\tau} by their \eqn{\sqrt{1 + \alpha^T \alpha}}.
#'
#' @param sigma A number giving the scale of a circular kernel. For a normal kernel without skew, it
#'   is the standard deviation.
#' @param radius A number giving the radius of a circular disc.
#' @param scale A positive number giving the scale of a Cauchy or variance-gamma kernel.
#' @param nu A number above -1/2 and at most 1000, giving the shape of a variance-gamma kernel. A
#'   smaller value gives a sharper peak. A fit keeps it between -0.48 and 49.5.
#' @param sigma_inner,sigma_outer Positive numbers giving the scales of the tightly and the widely
#'   scattered offspring.
#' @param weight A number from 0 to 1, giving the share of the offspring that are tightly scattered.
#' @param df A positive number giving the degrees of freedom. Smaller values give heavier tails.
#' @param ... This must be empty.
#' @param sigma1,sigma2,radius1,radius2 Numbers giving the two axes of an elliptical kernel.
#' @param angle A number giving the direction of the first axis, in radians anticlockwise from the x
#'   axis.
#' @param alpha1,alpha2 Numbers giving the skew along the kernel's own axes. The long tail points
#'   along this vector.
#' @param tau A number of at least -3, giving the extension parameter of a skewed t. It is 0 if left
#'   out; give `NA` to estimate it. With any value other than 0, exact moments are some hundred
#'   times slower to compute.
#' @param elliptical,skewed Logical values that choose the kernel's shape. By default, a shape is
#'   selected if any of its parameters is given.
#' @param shared A logical value. If `TRUE`, all the offspring of a parent share one random scale,
#'   so that clusters differ in size. By default each offspring has its own scale, and the offspring
#'   are independent.
#' @return Each function returns a kernel of class `pp_offspring`.
#' @references Dao, N. A. and Genton, M. G. (2021) Skew-elliptical cluster processes. In *Advances
#'   in Statistics - Theory and Applications*. Springer.
#'
#'   Jalilian, A., Guan, Y. and Waagepetersen, R. (2013) Decomposition of variance for spatial Cox
#'   processes. *Scandinavian Journal of Statistics* 40, 119-137.
#'
#'   Tanaka, U., Ogata, Y. and Stoyan, D. (2008) Parameter estimation and model selection for
#'   Neyman-Scott point processes. *Biometrical Journal* 50, 43-57.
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
                           elliptical = NULL, alpha1 = NULL, alpha2 = NULL, skewed = NULL) {
  check_arguments(...)
  ellipse <- list(radius1 = radius1, radius2 = radius2, angle = angle)
  skew <- shape_parameters(list(alpha1 = alpha1, alpha2 = alpha2), skewed, "skewed")
  new_part("disc", c(axis_parameters(list(radius = radius), ellipse, elliptical), skew))
}

#' @rdname offspring
#' @export
offspring_mixture <- function(sigma_inner = NULL, sigma_outer = NULL, weight = NULL, ...) {
  check_arguments(...)
  parameters <- list(sigma_inner = sigma_inner, sigma_outer = sigma_outer, weight = weight)
  new_part("normal_mixture", parameters)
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
  say("Offspring kernel: ", facts_of(upgrade(x))$adjective)
  print_parameters(x$parameters)
  invisible(x)
}
