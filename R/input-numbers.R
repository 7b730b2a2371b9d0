# Numbers as people write them, and the type of each column of a table of text.

missing_words <- c(
  "", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nil", "missing", "unknown", "nd", "n.d.",
  "no data", "nodata", "not available", "not recorded", "<null>", "<na>", "\\n", "-", "--", "---",
  "?", ".", "..", "...", "\u2013", "\u2014"
)

is_missing_word <- function(text) is.na(text) | tolower(trimws(text)) %in% missing_words

# NA where the text is not a number as R writes them.
plain_numbers <- function(text) suppressWarnings(as.numeric(text))

# Is each text a number whose decimal mark is `dec`, and whose thousands may be marked?
is_written_number <- function(text, dec) {
  groups <- paste0("[1-9]\\d{0,2}(?:[", if (dec == ".") "," else ".", " '\u2019]\\d{3})+")
  form <- sprintf("^[-+]?(?:(?:%s|\\d+)(?:[%2$s]\\d*)?|[%2$s]\\d+)(?:[eE][-+]?\\d+)?$", groups, dec)
  grepl(form, text, perl = TRUE)
}

tidied_numbers <- function(text) {
  text <- gsub("[\u00a0\u202f\u2009]", " ", gsub("[\u2212\u2013]", "-", text))
  sub("^'", "", trimws(text))
}

written_numbers <- function(text, dec) {
  plain_numbers(chartr(dec, ".", gsub(sprintf("[^-+0-9eE%s]", dec), "", text)))
}

looks_like_number <- function(text) {
  text <- tidied_numbers(text)
  is_written_number(text, ".") | is_written_number(text, ",")
}

# The decimal marks with which every value of a column is a number.
possible_marks <- function(text) {
  some <- function(text) {
    text <- tidied_numbers(text[!is_missing_word(text)])
    Filter(function(dec) all(is_written_number(text, dec)), c(".", ","))
  }
  if (length(some(utils::head(text, 50))) > 0) some(unique(text))
}

# The columns of text, as numbers where they all are. Only the user's `dec`, or the table as a
# whole, can say whether 412,345 has thousands or decimals.
typed_columns <- function(columns, arg, separator = ",", dec = NULL) {
  plain <- lapply(columns, function(text) if (!identical(dec, ",")) plain_column(text))
  marks <- Map(function(text, typed) if (is.null(typed)) possible_marks(text), columns, plain)
  holding <- function(mark, only) {
    has <- function(text, own) identical(own, only) && any(grepl(mark, text, fixed = TRUE))
    any(unlist(Map(has, columns, marks)))
  }
  if (any(holding(".", ","), holding(",", ","))) {
    grouped <- dotted_thousands(columns, plain, arg, !is.null(dec) | holding(".", ","))
    plain[grouped] <- list(NULL)
    marks[grouped] <- ","
  }
  known <- dec %||% if (holding(",", ",") || holding(".", ",")) "," else if (holding(",", ".")) "."
  Map(typed_column, columns, plain, marks, names(columns), list(known), separator, arg)
}

typed_column <- function(text, typed, marks, name, known, separator, arg) {
  if (!is.null(typed) || length(marks) == 0) {
    return(with_spellings(typed %||% text_column(text), text))
  }
  if (length(marks) > 1) marks <- known %||% guessed_mark(text, name, separator, arg)
  with_spellings(written_numbers(tidied_numbers(text), marks), text)
}

# Which columns of `plain` numbers have dots for thousands, in a table whose decimal mark is a
# comma? That is `sure` if another column has such dots.
dotted_thousands <- function(columns, plain, arg, sure) {
  dotted <- function(text) any(grepl(".", text, fixed = TRUE)) && length(possible_marks(text)) == 2
  grouped <- !vapply(plain, is.null, NA) & is.na(degree_axis(names(columns)))
  grouped[grouped] <- vapply(columns[grouped], dotted, NA)
  if (any(grouped) && !sure) {
    warn_user(
      "`{arg}` has decimal commas, so dots in {.val {names(columns)[grouped]}} mark thousands.",
      "If they mark decimals, write all the columns in one way."
    )
  }
  grouped
}

# Numbers as R writes them, among words for missing; NULL for anything else.
plain_column <- function(text) {
  unread <- function(text) !is_missing_word(text[is.na(plain_numbers(text))])
  if (any(unread(utils::head(text, 50)))) {
    return(NULL)
  }
  numbers <- plain_numbers(text)
  if (!all(is_missing_word(text[is.na(numbers)]))) {
    return(NULL)
  }
  if (all(is.na(numbers))) {
    return(if (all(text %in% c("", "NA"))) rep(NA, length(text)))
  }
  # An integer cannot be minus zero, as the degrees of a place just west of Greenwich are.
  whole <- all(numbers == round(numbers) & abs(numbers) < 2^31 & 1 / numbers > -Inf, na.rm = TRUE)
  if (whole) as.integer(numbers) else numbers
}

text_column <- function(text) {
  text[text == "NA"] <- NA
  if (all(text %in% c("TRUE", "FALSE", "true", "false", "True", "False", "", NA))) {
    as.logical(text)
  } else {
    text
  }
}

guessed_mark <- function(text, name, separator, arg) {
  example <- text[grepl("[.,]", text)][1]
  if (is.na(example) || separator == ";" || !is.na(degree_axis(name))) {
    return(",")
  }
  metres <- !is.na(named_axis(name, "grid"))
  dec <- if (metres || separator == ",") "." else ","
  warn_user(
    paste(
      "In the column {.val {name}} of `{arg}`, the comma in {.val {example}} may mark thousands or",
      "decimals. It is taken for {if (dec == '.') 'thousands' else 'decimals'}."
    ),
    "Say which with `dec` in `as_pattern()` or `as_covariate()`."
  )
  dec
}

# Numbers that are also labels, such as 1.1 and 1.10, keep how they were spelt.
with_spellings <- function(values, text) {
  if (is.numeric(values) && anyDuplicated(values, NA) > 0) {
    known <- !is.na(values)
    if (length(unique(text[known])) > length(unique(values[known]))) {
      attr(values, "spellings") <- replace(text, !known, NA)
    }
  }
  values
}

is_spelt <- function(column) !is.null(attr(column, "spellings"))

# A column that the user has named as labels.
spelt <- function(column) attr(column, "spellings") %||% column

table_rows <- function(table, rows) {
  part <- table[rows, , drop = FALSE]
  for (k in which(vapply(table, is.numeric, NA))) {
    attr(part[[k]], "spellings") <- attr(table[[k]], "spellings")[rows]
    attr(part[[k]], "unit") <- attr(table[[k]], "unit")
  }
  part
}

# A column that must hold numbers. Text that R has read is not searched for decimal commas.
numeric_column <- function(table, k, arg) {
  column <- table[[k]]
  if (is.numeric(column) || all(is.na(column))) {
    return(as.numeric(column))
  }
  text <- printable(as.character(column))
  numbers <- plain_numbers(text)
  unread <- text[is.na(numbers) & !is_missing_word(text)]
  if (length(unread) == 0) {
    return(numbers)
  }
  example <- c(unread[!looks_like_number(unread)], unread)[1]
  advice <- if (looks_like_number(example)) {
    paste(
      "It has decimal commas, or separators of thousands: give the name of the file, or read it",
      "with `read.csv2()`."
    )
  } else {
    "Correct such entries, or leave them empty."
  }
  stop_input(
    arg, paste(
      "has text, not numbers, in column {.val {printable(names(table)[k])}}: {.val {example}}, in",
      "row {match(example, text)}."
    ), advice
  )
}
