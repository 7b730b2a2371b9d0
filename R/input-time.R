# The times of events, as intervals. Each has a `start` and an `end`, in days since 1970 on the
# clock that it shows; a moment ends where it starts. Where its zone is known, `offset` is the days
# by which that clock is ahead of UTC.

calendar_units <- c("year", "month", "week", "day")

is_dates <- function(x) inherits(x, c("Date", "POSIXt", "yearmon", "PCICt"))

intervals <- function(start, end = start, offset = NA_real_) {
  data.frame(start = start, end = end, offset = rep_len(offset, length(start)))
}

# The first day of a month. Months past 12 run into later years.
month_start <- function(year, month = 1) {
  count <- 12 * year + month - 1
  distinct <- unique(count)
  text <- sprintf("%.0f-%.0f-01", distinct %/% 12, distinct %% 12 + 1)
  as.numeric(as.Date(text, "%Y-%m-%d"))[match(count, distinct)]
}

months_from <- function(year, month, count) {
  intervals(month_start(year, month), month_start(year, month + count))
}

as_date <- function(days) structure(floor(days + 1e-9), class = "Date")

time_intervals <- function(times, arg) {
  if (inherits(times, "yearmon")) {
    return(months_from(0, round(12 * unclass(times)) + 1, 1))
  }
  if (inherits(times, "Date")) {
    return(intervals(floor(as.numeric(times)), floor(as.numeric(times)) + 1))
  }
  if (inherits(times, "POSIXt")) {
    clock <- as.POSIXlt(times)
    shown <- as.numeric(as.Date(clock)) + (clock$hour + (clock$min + clock$sec / 60) / 60) / 24
    return(intervals(shown, offset = shown - as.numeric(as.POSIXct(times)) / 86400))
  }
  text <- trimws(printable(if (is.numeric(times)) sprintf("%.15g", times) else as.character(times)))
  text[text %in% c("", "NA", "NaN")] <- NA
  distinct <- unique(text)
  parsed <- text_intervals(distinct, arg)
  unread <- distinct[!is.na(distinct) & is.na(parsed$start + parsed$end)]
  if (length(unread) > 0) {
    stop_input(
      arg,
      "has {length(unread)} value{?s} that cannot be read as dates, such as {.val {unread[1]}}.",
      "Write them in the format YYYY-MM-DD, or convert them with `as.Date()`."
    )
  }
  data.frame(lapply(parsed, `[`, match(text, distinct)))
}

# A range is two dates with a slash between them. The second may leave out what it shares.
text_intervals <- function(text, arg) {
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
  text <- tolower(text)
  month <- match(captures(text, "([a-z]{3})")[, 1], tolower(month.abb))
  rest <- sub("[a-z]+[.]?", " ", text)
  worded <- cbind(
    captures(rest, "(?<!\\d)(\\d{4})(?!\\d)"), month, captures(rest, "(?<!\\d)(\\d\\d?)(?!\\d)")
  )
  forms <- list(
    captures(text, "^(\\d{4})(?:[-/.](\\d\\d?)(?:[-/.](\\d\\d?))?)?$"),
    captures(text, "^(\\d{4})(\\d\\d)(\\d\\d)$"), year_last(text, arg),
    captures(text, "^()(\\d\\d?)[-/.](\\d{4})$")[, 3:1, drop = FALSE],
    replace(worded, is.na(month), NA)
  )
  fields <- Reduce(function(known, other) {
    known[is.na(known[, 1]), ] <- other[is.na(known[, 1]), ]
    known
  }, lapply(forms, function(form) matrix(as.numeric(form), ncol = 3)))
  stats::setNames(data.frame(fields), c("year", "month", "day"))
}

# Whether the day or the month comes first is settled by the whole column. Dots put the day first.
year_last <- function(text, arg) {
  parts <- matrix(as.numeric(captures(text, "^(\\d\\d?)[-/.](\\d\\d?)[-/.](\\d{4})$")), ncol = 3)
  known <- !is.na(parts[, 3])
  day_first <- any(parts[known, 1] > 12)
  month_first <- any(parts[known, 2] > 12)
  dotted <- !month_first && all(grepl(".", text[known], fixed = TRUE))
  unsure <- which(parts[, 1] != parts[, 2])
  if (day_first == month_first && !dotted && length(unsure) > 0) {
    stop_input(
      arg, "has dates such as {.val {text[unsure[1]]}}, which may have the day or the month first.",
      "Convert them, as with `as.Date(x, format = \"%d/%m/%Y\")`."
    )
  }
  parts[, if (month_first) c(3, 1, 2) else 3:1, drop = FALSE]
}

# Text counts if its first values can be read, and say more than a year.
holds_dates <- function(column) {
  if (is_dates(column) || !(is.character(column) || is.factor(column))) {
    return(is_dates(column))
  }
  some <- as.character(utils::head(column[!is.na(column) & column != ""], 50))
  parsed <- tryCatch(text_intervals(printable(some), "times"), ppgof_error = function(e) NULL)
  is.null(parsed) || (!anyNA(parsed$start) && any(parsed$end - parsed$start < 365))
}

# What GBIF, FIRMS and USGS call the date of an event, among the others in their tables.
date_names <- c("eventdate", "acqdate", "date", "datetime", "time")

# The names of the marks that may be the events' dates.
date_columns <- function(marks) {
  names <- names(Filter(holds_dates, marks))
  usual <- stats::na.omit(match(date_names, plain_names(names)))
  if (length(usual) > 0) names[usual[1]] else names
}

mark_frame <- function(points) {
  marks <- points$marks
  if (is.null(marks) || is.data.frame(marks)) marks else list(marks = marks)
}

# The events' `values` of time: those given, those of the column named, or those of their one
# column of dates, which has a `name`. NULL if they have none, or several.
event_times <- function(points, times) {
  if (is.null(times)) {
    name <- date_columns(mark_frame(points))
    return(if (length(name) == 1) list(values = with_clock(mark_frame(points), name), name = name))
  }
  if (rlang::is_string(times)) {
    table <- mark_table(points, times)
    return(list(values = with_clock(table, column_name(table, times, "times")), name = times))
  }
  if (length(times) != nrow(points$xy)) {
    stop_input("times", "has {length(times)} values for {nrow(points$xy)} events.")
  }
  list(values = times)
}

# FIRMS keeps the time of day apart from the date, as hhmm in UTC.
with_clock <- function(marks, name) {
  clock <- marks[plain_names(names(marks)) == "acqtime"]
  if (plain_names(name) != "acqdate" || length(clock) != 1 || !is.numeric(clock[[1]])) {
    return(marks[[name]])
  }
  timed <- sprintf("%sT%02d:%02dZ", marks[[name]], clock[[1]] %/% 100, clock[[1]] %% 100)
  ifelse(is.na(clock[[1]]) | is.na(marks[[name]]), as.character(marks[[name]]), timed)
}

# The calendar's periods of one `unit` that hold some days, in order, each with its `label`.
calendar_periods <- function(days, unit) {
  days <- sort(unique(floor(days[!is.na(days)] + 1e-9)))
  date <- as.POSIXlt(as_date(days))
  monday <- days - (days + 3) %% 7
  periods <- unique(switch(unit,
    year = months_from(1900 + date$year, 1, 12),
    month = months_from(1900 + date$year, date$mon + 1, 1),
    week = intervals(monday, monday + 7), day = intervals(days, days + 1)
  ))
  form <- c(year = "%Y", month = "%Y-%m", week = "%Y-%m-%d", day = "%Y-%m-%d")[[unit]]
  cbind(periods, label = format(as_date(periods$start), form))
}

# Which of some increasing `periods` holds each interval: 0 if it starts in none, and -1 if it
# runs past the end of its own.
holding_period <- function(times, periods) {
  found <- findInterval(times$start + 1e-9, periods$start)
  end <- c(-Inf, periods$end)[found + 1]
  ifelse(times$start + 1e-9 >= end, 0, ifelse(times$end > end + 1e-9, -1, found))
}

# Leaves out the events whose dates span several periods, unless most do.
without_vague <- function(found, values, periods) {
  vague <- which(found == -1)
  if (length(vague) > length(found) / 2) {
    stop_input(
      "times", "has dates such as {.val {format(values[vague[1]])}}, which span several {periods}.",
      "Give exact dates, or use longer periods."
    )
  }
  if (length(vague) > 0) {
    warn_user(paste(
      "Dropped {length(vague)} event{?s} whose date, such as {.val {format(values[vague[1]])}},",
      "spans several {periods}."
    ))
  }
  replace(found, vague, 0)
}
