# Runs the README's example, which is its first block of R, and saves its picture.
lines <- readLines("README.md")
start <- match("```r", lines)
end <- start + match("```", lines[-seq_len(start)])
png("man/figures/README-example.png", width = 1100, height = 480, res = 110)
suppressMessages(source(textConnection(lines[(start + 1):(end - 1)])))
invisible(dev.off())
