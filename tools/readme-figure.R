# Runs the README's example, which is its last block of R, and saves its picture.
lines <- readLines("README.md")
start <- max(which(lines == "```r"))
end <- start + match("```", lines[-seq_len(start)])
png("man/figures/README-example.png", width = 1100, height = 520, res = 110)
suppressMessages(source(textConnection(lines[(start + 1):(end - 1)])))
invisible(dev.off())
