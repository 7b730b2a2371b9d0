# Months and dates within names.

# In English, French, Spanish, Portuguese, Italian, German and Dutch, without accents.
month_words <- strsplit(c(
  "january janvier enero janeiro gennaio januar januari janner",
  "february fevrier febrero fevereiro febbraio februar februari",
  "march mars marzo marco marz maerz mrz maart mrt", "april avril abril aprile",
  "may mai mayo maio maggio mei", "june juin junio junho giugno juni",
  "july juillet julio julho luglio juli", "august aout agosto augustus",
  "september septembre septiembre setiembre setembro settembre",
  "october octobre octubre outubro ottobre oktober", "november novembre noviembre novembro",
  "december decembre diciembre dezembro dicembre dezember"
), " ")

unaccented <- function(text) {
  text <- utf8::utf8_normalize(printable(enc2utf8(text)), map_case = TRUE)
  chartr("\u00e9\u00e8\u00e4\u00e7\u00fb", "eeacu", text)
}

# The month that each word is, or is the start of; NA for any other word.
month_number <- function(words) {
  words <- sub("[.]$", "", unaccented(words))
  distinct <- unique(words)
  one <- function(word) {
    found <- which(vapply(month_words, function(own) any(startsWith(own, word)), NA))
    if (length(found) == 1 && nchar(word) >= 3) found else NA_integer_
  }
  vapply(distinct, one, 1L, USE.NAMES = FALSE)[match(words, distinct)]
}

# Each name in lower case, with a word for a month replaced by `write` of its number.
with_months_as <- function(names, write) {
  names <- unaccented(gsub("([a-z])([A-Z])", "\\1_\\2", names))
  runs <- gregexpr("[a-z]{3,}", names)
  words <- regmatches(names, runs)
  distinct <- unique(unlist(words))
  numbers <- month_number(as.character(distinct))
  if (all(is.na(numbers))) {
    return(names)
  }
  written <- ifelse(is.na(numbers), distinct, write(numbers))
  regmatches(names, runs) <- lapply(words, function(own) written[match(own, distinct)])
  names
}

# What is left of a name without its numbers and months.
series_stem <- function(names) {
  gsub("^_|_$", "", gsub("[^[:alpha:]]+", "_", with_months_as(names, function(k) "")))
}

name_year <- "(?<![0-9])((?:18|19|20|21)\\d\\d)"

# Quarters, and a month's three ten-day or six five-day parts, as the days on which they start.
with_parts_as_days <- function(text) {
  rewritten <- function(form, date) {
    parts <- captures(text, paste0("^(.*?)", name_year, form, "(?!\\d)(.*)$"))
    found <- !is.na(parts[, 1])
    parts <- parts[found, , drop = FALSE]
    replace(text, found, paste0(parts[, 1], parts[, 2], date(parts), parts[, ncol(parts)]))
  }
  text <- rewritten(
    "[-_.]?q([1-4])", function(parts) sprintf("%02.0f01", 3 * as.numeric(parts[, 3]) - 2)
  )
  rewritten("[-_.](1[0-2]|0[1-9])[-_.](\\d)", function(parts) {
    numbers <- as.numeric(parts[, 4])
    daily <- any(numbers > 6) ||
      any(grepl(paste0(name_year, "[-_.]\\d\\d[-_.]\\d\\d"), text, perl = TRUE))
    sprintf(
      "%s%02.0f", parts[, 3], 1 + (numbers - 1) * if (daily) 1 else if (any(numbers > 3)) 5 else 10
    )
  })
}

# The `year`, `month` and `day` in each name, NA where it has none, and the `stem` that is left.
name_dates <- function(names) {
  text <- gsub("\\d{10,}", "", with_months_as(names, function(k) sprintf("<%02d>", k)))
  month <- "(1[0-2]|0?[1-9])"
  text <- with_parts_as_days(text)
  # Each form has its groups for the year, the month and the day; or for the day of the year.
  forms <- list(
    list(paste0(name_year, "[-_.]?(1[0-2]|0[1-9])[-_.]?([0-2]\\d|3[01])(?!\\d)"), 1:3),
    list(paste0(name_year, "[-_.]?([0-3]\\d\\d)(?!\\d)"), c(1, NA, NA, 2)),
    list(paste0(name_year, "[-_. ]*[<m]?", month, "(?!\\d)>?"), 1:2),
    list(paste0("(?<![0-9a-z])<?", month, ">?[-_. ]*", name_year, "(?!\\d)"), 2:1),
    list(paste0(name_year, "(?!\\d)"), 1), list(paste0("<", month, ">"), c(NA, 1))
  )
  fields <- matrix(NA_real_, length(text), 4)
  # A span of years is no date, and the bioclimatic variables are not months.
  waiting <- !grepl(paste0(name_year, "[-_]", name_year, "(?!\\d)"), text, perl = TRUE)
  for (k in seq_along(forms)) {
    found <- waiting & grepl(forms[[k]][[1]], text, perl = TRUE) &
      !(k %in% 3:4 & grepl("bio", text))
    if (!any(found)) next
    fields[found, ] <- as.numeric(captures(text[found], forms[[k]][[1]])[, forms[[k]][[2]][1:4]])
    text[found] <- sub(forms[[k]][[1]], "_", text[found], perl = TRUE)
    waiting <- waiting & !found
  }
  date <- as.POSIXlt(as_date(month_start(fields[, 1]) + fields[, 4] - 1))
  counted <- !is.na(fields[, 4])
  fields[counted, 2:3] <- cbind(date$mon + 1, date$mday)[counted, ]
  list(
    year = fields[, 1], month = fields[, 2], day = fields[, 3],
    stem = gsub("^_|_$", "", gsub("[^[:alnum:]]+", "_", text))
  )
}
