# The form in which every result prints: a question, the rows that answer it, and one next step.

print_answer <- function(question, facts, rows) {
  cat(wrap_lines(paste(question, facts)), "", sep = "\n")
  print_rows(rows)
}

# `rows` is a named list. Each element has a sentence or a few, which start on new lines.
print_rows <- function(rows) {
  rows <- Filter(length, rows)
  width <- max(nchar(names(rows)), 12) + 2
  for (k in seq_along(rows)) {
    lines <- wrap_lines(rows[[k]], width + 2)
    labels <- format(c(names(rows)[k], character(length(lines) - 1)), width = width)
    cat(paste0("  ", labels, lines), sep = "\n")
  }
  cat("\n")
}

# A `call` goes on a line of its own, so that it can be copied.
new_step <- function(text, call = NULL) list(text = text, call = call)

print_step <- function(step) {
  lines <- wrap_lines(paste0("Next: ", step$text, if (is.null(step$call)) "." else ":"), 2)
  writeLines(c(paste0("  ", lines), sprintf("    %s", step$call)))
}

# Lines that fit beside an `indent`. They never part a number from its per cent sign, or a name from
# its value.
wrap_lines <- function(text, indent = 0) {
  bound <- gsub(" ([=<]) ", "\001\\1\001", gsub(" %", "\001%", text, fixed = TRUE))
  lines <- strwrap(bound, max(min(getOption("width"), 100) - indent, 30))
  gsub("\001", " ", lines, fixed = TRUE)
}
