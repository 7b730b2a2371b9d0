# Numbers as they stand in sentences.

percent <- function(x) paste(whole_percent(x), "%")

whole_percent <- function(x) {
  ifelse(x < -1, "below -100", format(round(100 * x) + 0, trim = TRUE))
}

percent_range <- function(lo, hi) paste(whole_percent(lo), "to", percent(hi))

# As in "1.2 (95 % interval 0.9 to 1.6)".
with_interval <- function(estimate, lo, hi, digits = 3) {
  number <- function(x) vapply(signif(x, digits), format, "")
  sprintf("%s (95 %% interval %s to %s)", number(estimate), number(lo), number(hi))
}

# Wraps sentences, and never parts a number from its per cent sign.
print_paragraph <- function(sentences) {
  lines <- strwrap(gsub(" %", "~%", paste(sentences, collapse = " "), fixed = TRUE))
  cat(gsub("~%", " %", lines, fixed = TRUE), "", sep = "\n")
}

capitalised <- function(text) paste0(toupper(substr(text, 1, 1)), substring(text, 2))
