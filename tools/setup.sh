# Shared by the scripts here. Run from the package's root; installs what is missing where it can.

export PATH="$PATH:$HOME/.cargo/bin"
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$PWD/.cache/cargo}"

fail() {
  echo "$*" >&2
  exit 1
}

step() { printf '\n== %s\n' "$1"; }

# Waits for a background job and prints its log. If the job failed, stops with the message.
finish() {
  local status=0
  wait "$1" || status=$?
  cat "$2"
  [ "$status" -eq 0 ] || fail "$3"
}

has() {
  command -v "$1" >/dev/null 2>&1
}

# Prints the named commands that are not on the PATH, and the R packages (as R:name) not installed.
missing() {
  local need
  for need in "$@"; do
    case $need in
      R:*) has Rscript && Rscript -e 'q(status = !nzchar(system.file(package = commandArgs(TRUE))))' \
        "${need#R:}" || echo "$need" ;;
      *) has "$need" || echo "$need" ;;
    esac
  done
}

debian_package() {
  case $1 in
    R:SingleCellExperiment) echo r-bioc-singlecellexperiment ;;
    R:*) echo "r-cran-${1#R:}" | tr '[:upper:]' '[:lower:]' ;;
    Rscript | make | cc) echo r-base-dev ;;
    checkbashisms) echo devscripts ;;
    *) echo "$1" ;;
  esac
}

require() {
  local absent packages need sudo=""
  has cargo || fail "Rust is missing. Install version 1.89 or later with rustup."
  absent=$(missing Rscript make cc "$@" | xargs)
  [ -n "$absent" ] || return 0
  has apt-get || fail "Missing: $absent. Install these (R:name is an R package) and run this again."
  packages=$(for need in $absent; do debian_package "$need"; done | sort -u | xargs)
  if [ "$(id -u)" -ne 0 ]; then
    has sudo || fail "Missing: $absent. As root, run: apt-get install $packages"
    sudo=sudo
  fi
  echo "Installing $packages"
  $sudo apt-get update -qq
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $packages >/dev/null
  absent=$(missing "$@" | xargs)
  [ -z "$absent" ] || fail "Still missing: $absent. Install these (R:name is an R package) and run this again."
}

# The same, with all that R CMD check needs.
require_checks() {
  require pandoc pngquant qpdf git R:cli R:globals R:spatstat R:future R:generics R:ggplot2 R:knitr \
    R:openxlsx R:posterior R:readr R:readxl R:rmarkdown R:sf R:sn R:stars R:terra R:testthat \
    R:data.table R:rlang R:SingleCellExperiment R:stringi R:survival R:zip "$@"
}

# Builds the package in the given folder and checks it, installing it in ./library.
check_package() {
  local status=0
  mkdir -p library
  R CMD build "$1"
  # The Rust library alone is over the default 5 MB. The build has just run the vignettes' code.
  export _R_CHECK_PKG_SIZES_THRESHOLD_=10 _R_CHECK_CRAN_INCOMING_=false
  R CMD check --no-manual --no-vignettes --library=library coppice_*.tar.gz || status=$?
  tail -n 40 coppice.Rcheck/tests/testthat.Rout* | grep -vE '^(>|$)' || true
  [ "$status" -eq 0 ] && grep -qx 'Status: OK' coppice.Rcheck/00check.log || fail "R CMD check is not clean."
}
