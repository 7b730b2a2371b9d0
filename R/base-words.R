# Numbers as they stand in sentences.

percent <- function(x) paste(whole_percent(x), "%")

whole_percent <- function(x) {
  ifelse(x < -1, "below -100", format(round(100 * x) + 0, trim = TRUE))
}

percent_range <- function(lo, hi) paste(whole_percent(lo), "to", percent(hi))

# Each number with a few digits. Only those with very many zeros get an exponent.
plain_number <- function(x, digits = 3) {
  one <- function(x) {
    format(x, digits = 15, big.mark = ",", scientific = isTRUE(abs(log10(abs(x)) - 3) > 9 & x != 0))
  }
  vapply(signif(x, digits), one, "", USE.NAMES = FALSE)
}

big_number <- function(x) format(x, big.mark = ",", scientific = FALSE, trim = TRUE)

# As in "3,604 events".
count_of <- function(count, noun) paste0(big_number(count), " ", noun, if (count != 1) "s")

# As in "1.2 (0.9 to 1.6)".
with_interval <- function(estimate, lo, hi, digits = 3) {
  number <- function(x) plain_number(x, digits)
  sprintf("%s (%s to %s)", number(estimate), number(lo), number(hi))
}

# A p-value just above 0.05 is not rounded down to it.
p_text <- function(p) {
  digits <- ifelse(p > 0.05 & p < 0.051, 4, 2)
  ifelse(p < 1e-4, "p < 0.0001", paste("p =", plain_number(p, digits)))
}

# Up to `most` of the items, and a count of the others.
some_of <- function(items, most = 5, between = ", ") {
  left <- length(items) - most
  shown <- paste(utils::head(items, most), collapse = between)
  paste0(shown, if (left > 0) paste(" and", left, "more"))
}

capitalised <- function(text) paste0(toupper(substr(text, 1, 1)), substring(text, 2))
