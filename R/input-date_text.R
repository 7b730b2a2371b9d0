# Dates as people write them, in words or in numbers.

# A range is two dates with a slash between them. The second may leave out what it shares.
text_intervals <- function(text, arg) {
  worded <- worded_ranges(text)
  if (any(!is.na(worded$to))) {
    ends <- single_intervals(c(worded$from, worded$to), arg)
    parsed <- text_intervals(worded$from, arg)
    last <- ends$end[-seq_along(text)]
    parsed$end <- ifelse(is.na(worded$to), parsed$end, ifelse(last > parsed$start, last, NA))
    return(parsed)
  }
  ranged <- grepl("^[0-9]{4}(-[^/]*/[0-9][^/]*|/[0-9]{4}(-[^/]*)?)$", text)
  from <- ifelse(ranged, sub("/.*", "", text), text)
  parsed <- single_intervals(from, arg)
  if (any(ranged)) {
    to <- sub(".*/", "", text[ranged])
    shared <- ifelse(grepl("^[0-9]{4}", to), 0, nchar(from[ranged]) - nchar(to))
    end <- single_intervals(paste0(substr(from[ranged], 1, shared), to), arg)$end
    parsed$end[ranged] <- ifelse(end >= parsed$start[ranged], end, NA)
  }
  parsed
}

# "Jan-Mar 2021", "3-5 Jan 2021" and "Dec 2020 to Jan 2021", each as two dates.
worded_ranges <- function(text) {
  dash <- " *(?:[-/\u2013]|\\bto\\b) *"
  day <- "(?:\\d\\d? +)?"
  parts <- captures(text, sprintf(
    "^(\\d\\d?|%2$s\\pL{3,}[.]?(?: +\\d{4})?)%1$s(%2$s)(\\pL{3,}[.]?) +(\\d{4})$", dash, day
  ))
  bare <- grepl("^\\d+$", parts[, 1])
  ranged <- !is.na(parts[, 1]) & (!bare | nzchar(parts[, 2]))
  from <- paste(
    parts[, 1], ifelse(bare, parts[, 3], ""), ifelse(grepl("\\d{4}", parts[, 1]), "", parts[, 4])
  )
  list(
    from = ifelse(ranged, trimws(from), text),
    to = ifelse(ranged, paste0(parts[, 2], parts[, 3], " ", parts[, 4]), NA)
  )
}

# Numbers that stand for dates, as dates or as text. The whole column decides their kind.
numbered_times <- function(values, arg) {
  known <- values[!is.na(values)]
  within <- function(low, high) all(length(known) > 0, known >= low, known < high)
  digits <- sprintf("%.0f", values)
  parts <- captures(digits, paste0(
    "^((?:1[6-9]|2[01])\\d\\d)(0[1-9]|1[0-2])",
    "(?:([0-2]\\d|3[01])(?:([01]\\d|2[0-4])([0-5]\\d)?([0-5]\\d)?)?)?$"
  ))
  if (all(within(1e5, 1e14), !anyNA(parts[!is.na(values), 1]), known == round(known))) {
    parts[, 5:6] <- sub("^$", "00", parts[, 5:6])
    text <- do.call(sprintf, c("%s-%s-%s %s:%s:%s", asplit(parts, 2)))
    return(replace(sub("-? :00:00$", "", text), is.na(values), NA))
  }
  if (all(within(1.6e6, 2.2e6), known %% 1000 >= 1, known %% 1000 < 367)) {
    return(as_date(month_start(values %/% 1000) + values %% 1000 - 1))
  }
  taken <- function(kind, seconds) {
    tell_user("The numbers in `{arg}` are taken as {kind}.")
    days_or_moments(seconds)
  }
  if (within(25569, 73051)) {
    # A spreadsheet's times have no zone.
    seconds <- round((values - 25569) * 86400)
    return(format(taken("a spreadsheet's dates", seconds)))
  }
  if (within(5000, 73051)) {
    stop_input(
      arg, "has numbers such as {known[1]}, which may be days since 1970 or a spreadsheet's dates.",
      paste(
        "Give `as_pattern()` the `date_format` \"days since 1970-01-01\" or \"days since",
        "1899-12-30\"."
      )
    )
  }
  size <- floor((log10(stats::median(abs(known))) - 7.7) / 3)
  if (isTRUE(size %in% 0:3) && within(-5e9 * 1000^size, 5e9 * 1000^size)) {
    unit <- c("seconds", "milliseconds", "microseconds", "nanoseconds")[size + 1]
    return(taken(paste(unit, "since 1970"), values / 1000^size))
  }
  values
}

# Dates in the `format` that the user gives: one of strptime(), or a unit since an origin.
formatted_dates <- function(values, format) {
  if (!rlang::is_string(format)) {
    stop_input("date_format", "must be a string, such as \"%d/%m/%Y\".")
  }
  text <- if (is.numeric(values)) sprintf("%.15g", values) else trimws(as.character(values))
  seconds <- if (grepl(" since ", format)) {
    86400 * netcdf_clock(list(units = format), "date_format")$days(plain_numbers(text))$stamp
  } else {
    as.numeric(as.POSIXct(text, "UTC", format))
  }
  unread <- text[is.na(seconds) & !is_missing_word(text)]
  if (length(unread) > 0) {
    stop_input(
      "date_format", "does not fit {length(unread)} value{?s}, such as {.val {unread[1]}}."
    )
  }
  days_or_moments(seconds)
}

days_or_moments <- function(seconds) {
  whole <- all(seconds %% 86400 == 0, na.rm = TRUE)
  if (whole) as_date(seconds / 86400) else .POSIXct(seconds, "UTC")
}

# The parts of each text that a pattern's groups match; NA where it does not match.
captures <- function(text, pattern) {
  found <- regexpr(pattern, text, perl = TRUE)
  first <- attr(found, "capture.start")
  parts <- substring(text, first, first + attr(found, "capture.length") - 1)
  parts[!rep_len(found > 0, length(parts)) %in% TRUE] <- NA
  matrix(parts, length(text))
}

clock_pattern <- paste0(
  "(?i)^(.*?)(?:[T ]+(\\d{1,2}):(\\d\\d)(?::(\\d\\d(?:[.]\\d*)?))? *([AP]M)? *",
  "(Z|UTC|GMT|[-+]\\d\\d(?::?\\d\\d)?)?)?$"
)

single_intervals <- function(text, arg) {
  parts <- captures(text, clock_pattern)
  date <- date_fields(parts[, 1], arg)
  parsed <- months_from(date$year, replace(date$month, is.na(date$month), 1), 12^is.na(date$month))
  parsed$start[!date$month %in% c(1:12, NA)] <- NA
  day <- parsed$start + date$day - 1
  day[which(date$day < 1 | day >= parsed$end)] <- NA
  exact <- !is.na(date$day)
  parsed[exact, c("start", "end")] <- cbind(day, day + 1)[exact, , drop = FALSE]
  number <- function(k) as.numeric(sub("^$", "0", parts[, k]))
  half <- match(toupper(parts[, 5]), c("AM", "PM"))
  hour <- ifelse(is.na(half), number(2), number(2) %% 12 + 12 * (half - 1))
  timed <- which(exact & nzchar(parts[, 2]))
  parsed$start[timed] <- parsed$end[timed] <-
    (day + (hour + (number(3) + number(4) / 60) / 60) / 24)[timed]
  zone <- captures(paste0(gsub(":", "", parts[, 6]), "00"), "^([-+])(\\d\\d)(\\d\\d)")
  ahead <- ifelse(zone[, 1] == "-", -1, 1) * (as.numeric(zone[, 2]) + as.numeric(zone[, 3]) / 60)
  parsed$offset <- ifelse(grepl("^[A-Za-z]", parts[, 6]), 0, ahead / 24)
  parsed
}

# The year, month and day of each date; NA for what it leaves out.
date_fields <- function(text, arg) {
  forms <- list(
    captures(text, "^(\\d{4})(?:[-/.](\\d\\d?)(?:[-/.](\\d\\d?))?)?$"),
    captures(text, "^(\\d{4})(\\d\\d)(\\d\\d)$"), year_last(text, arg),
    captures(text, "^()(\\d\\d?)[-/.](\\d{4})$")[, 3:1, drop = FALSE], worded_fields(text, arg)
  )
  fields <- Reduce(function(known, other) {
    known[is.na(known[, 1]), ] <- other[is.na(known[, 1]), ]
    known
  }, lapply(forms, function(form) matrix(as.numeric(form), ncol = 3)))
  stats::setNames(data.frame(fields), c("year", "month", "day"))
}

# Dates with one month in words, a year, and at most one other number.
worded_fields <- function(text, arg) {
  fields <- matrix(NA_real_, length(text), 3)
  worded <- which(grepl("\\pL{3}", text, perl = TRUE))
  filler <- "(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\\d)(st|nd|rd|th|er)\\b|\\b(de|of)\\b"
  marked <- with_months_as(
    gsub(filler, " ", text[worded], perl = TRUE), function(k) paste0(" m", k, " ")
  )
  marked <- trimws(gsub("[-/.,' ]+", " ", marked))
  forms <- list(
    list("^(?:(\\d\\d?) )?m(\\d+) (\\d{4})$", 3:1), list("^(\\d\\d?) m(\\d+) (\\d\\d)$", 3:1),
    list("^m(\\d+) (\\d\\d?) (\\d{4}|\\d\\d)$", c(3, 1, 2)),
    list("^(\\d{4}) m(\\d+)(?: (\\d\\d?))?$", 1:3)
  )
  for (form in forms[length(worded) > 0]) {
    parts <- captures(marked, form[[1]])[, form[[2]], drop = FALSE]
    fields[worded[!is.na(parts[, 1])], ] <- as.numeric(parts[!is.na(parts[, 1]), ])
  }
  cbind(full_years(fields[, 1], arg), fields[, 2:3, drop = FALSE])
}

# A year of two digits is the latest such year that is not in the future.
full_years <- function(years, arg) {
  short <- which(years < 100)
  if (length(short) > 0) {
    now <- as.POSIXlt(Sys.Date())$year + 1900
    years[short] <- now - (now - years[short]) %% 100
    tell_user("The two-digit years of `{arg}` are taken to lie from {now - 99} to {now}.")
  }
  years
}

# Whether the day or the month comes first is settled by the whole column. Dots put the day first.
year_last <- function(text, arg) {
  parts <- matrix(
    as.numeric(captures(text, "^(\\d\\d?)[-/.](\\d\\d?)[-/.](\\d{4}|\\d\\d)$")), ncol = 3
  )
  known <- !is.na(parts[, 3])
  day_first <- any(parts[known, 1] > 12)
  month_first <- any(parts[known, 2] > 12)
  dotted <- !month_first && all(grepl(".", text[known], fixed = TRUE))
  unsure <- which(parts[, 1] != parts[, 2])
  # With dashes, 20-03-15 may also have its year first.
  short <- which(parts[, 3] < 100 & grepl("-", text, fixed = TRUE))
  either <- length(short) > 0 && max(parts[short, 3]) <= 31 && !month_first
  if (either || (day_first == month_first && !dotted && length(unsure) > 0)) {
    stop_input(
      arg,
      paste(
        "has dates such as {.val {text[c(unsure, short)[1]]}}, which may have the day or the",
        "month first."
      ),
      "Say which, as with `as_pattern(x, marks = \"date\", date_format = \"%d/%m/%Y\")`."
    )
  }
  parts[, 3] <- full_years(parts[, 3], arg)
  parts[, if (month_first) c(3, 1, 2) else 3:1, drop = FALSE]
}
