# Fails if modules of the Rust core import each other in a circle. Tests may import anything, and a
# child may use what its parent defines. Run from the package's root: Rscript tools/cycles.R

root <- "src/rust/core/src"

#' The first names of the paths that follow a prefix in some Rust files, outside their tests
#' @param files Character vector.
#' @param prefix String: a regular expression.
imports <- function(files, prefix) {
  code <- unlist(lapply(files[!grepl("test(s|ing)[.]rs$", files)], function(file) {
    lines <- readLines(file)
    lines[cumsum(lines == "mod tests {") == 0 & !startsWith(trimws(lines), "//")]
  }))
  code <- paste(code, collapse = " ")
  paths <- regmatches(code, gregexpr(paste0(prefix, "(\\{[^;]*|\\w+)"), code))[[1]]
  unique(unlist(strsplit(sub(prefix, "", paths), "\\W+")))
}

#' The modules of one folder that are left once all that lead to no circle are taken away
#' @param folder String.
circular <- function(folder) {
  entries <- setdiff(dir(folder), c("mod.rs", "lib.rs"))
  path <- paste0("crate", gsub("/", "::", sub(root, "", folder)), "::")
  edges <- lapply(file.path(folder, entries), function(entry) {
    if (dir.exists(entry)) {
      imports(dir(entry, recursive = TRUE, full.names = TRUE), path)
    } else {
      imports(entry, paste0("(", path, "|super::)"))
    }
  })
  names(edges) <- sub("[.]rs$", "", entries)
  repeat {
    is_leaf <- vapply(names(edges), function(module) {
      !any(setdiff(edges[[module]], module) %in% names(edges))
    }, NA)
    if (!any(is_leaf)) {
      return(file.path(folder, names(edges)))
    }
    edges <- edges[!is_leaf]
  }
}

found <- unlist(lapply(list.dirs(root), circular))
if (length(found) > 0) {
  stop("These modules are in a circle of imports, or lead to one:\n", paste(found, collapse = "\n"))
}
