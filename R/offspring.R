#' Offspring kernels
#'
#' A kernel is the distribution of an offspring's offset from its parent. Pass one to
#' [pp_cluster()]. A parameter that is left out is estimated by [pp_fit()].
#'
#' @param sigma Number: the standard deviation of each coordinate.
#' @param radius Number: the radius of the disc on which offspring are uniform.
#' @param ... Must be empty.
#' @return A `pp_offspring`.
#' @examples
#' offspring_normal(sigma = 0.05)
#' pp_cluster("poisson", offspring_disc(), mu = 4)
#' @name offspring
NULL

#' @rdname offspring
#' @export
offspring_normal <- function(sigma = NULL, ...) {
  check_arguments(...)
  new_part("normal", list(sigma = sigma), "pp_offspring")
}

#' @rdname offspring
#' @export
offspring_disc <- function(radius = NULL, ...) {
  check_arguments(...)
  new_part("disc", list(radius = radius), "pp_offspring")
}

#' Name a kernel in a sentence
#' @param kernel A `pp_offspring`.
#' @noRd
describe_kernel <- function(kernel) {
  switch(kernel$kind, disc = "uniform", kernel$kind)
}

#' @export
print.pp_offspring <- function(x, ...) {
  say("Offspring kernel: ", describe_kernel(check_format(x)))
  print_parameters(x$parameters)
  invisible(x)
}
