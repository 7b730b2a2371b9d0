# Finds the events' dates among their columns.

# Text counts if its first values can be read, and say more than a year.
holds_dates <- function(column) {
  if (is_dates(column) || !(is.character(column) || is.factor(column))) {
    return(is_dates(column))
  }
  some <- as.character(utils::head(column[!is.na(column) & column != ""], 50))
  some <- printable(some[!is_missing_word(some)])
  if (!all(grepl("\\d", some))) {
    return(FALSE)
  }
  # Dates that may be read in two ways are an error, and are dates all the same.
  parsed <- held_back(text_intervals(some, "times"))$value
  is.null(parsed) || (!anyNA(parsed$start) && any(parsed$end - parsed$start < 365))
}

# Numbers count if they spell out their days, or if their name says that they are dates. Years and
# times of day do not.
counts_dates <- function(column, name) {
  some <- if (is.numeric(column)) utils::head(column[!is.na(column)], 200)
  if (length(some) == 0 || min(abs(some)) < 5000) {
    return(FALSE)
  }
  name <- plain_names(name)
  named <- grepl("date|^day$|fecha|datum|^yyyy?mm", name) ||
    (grepl("time|epoch", name) && min(abs(some)) >= 1e6)
  spelt_out <- length(unique(some)) > 1 && !grepl("id$|code$", name) &&
    all(grepl("^(19|20)\\d\\d(0[1-9]|1[0-2])[0-3]\\d$", sprintf("%.15g", some)))
  (named || spelt_out) && !is.numeric(held_back(numbered_times(some, "times"))$value)
}

# What GBIF, FIRMS and USGS call the date of an event, among the others in their tables.
date_names <- c("eventdate", "acqdate", "date", "datetime", "time")

# The names of the marks that may be the events' dates.
date_columns <- function(marks) {
  # Among hundreds of columns, only a name or a class says which to look into.
  if (length(marks) > 500) {
    named <- grepl("dat|day|time|epoch|fecha|when|yy", names(marks), ignore.case = TRUE)
    marks <- marks[named | vapply(marks, is_dates, NA)]
  }
  names <-
    names(marks)[vapply(marks, holds_dates, NA) | unlist(Map(counts_dates, marks, names(marks)))]
  usual <- stats::na.omit(match(date_names, plain_names(names)))
  if (length(usual) > 0) names[usual[1]] else names
}

mark_frame <- function(points) {
  marks <- points$marks
  if (is.null(marks) || is.data.frame(marks)) marks else list(marks = marks)
}

# The events' `values` of time: those given, those of the column named, or those of their one
# column of dates or of their year, month and day, with their `name`. NULL if they have none, or
# several.
event_times <- function(points, times) {
  marks <- mark_frame(points)
  if (is.null(times)) {
    name <- date_columns(marks)
    return(if (length(name) < 2) found_times(marks, name))
  }
  if (is.character(times) && length(times) %in% 2:3 &&
    all(vapply(times, has_column, NA, marks = marks))) {
    parts <- vapply(times, column_name, "", marks = marks, arg = "times")
    return(joined_dates(marks, stats::setNames(parts, c("year", "month", "day")[seq_along(parts)])))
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

# The dates in the column `name`, if there is one, or else in the columns of years, months and days.
# Those come first if it disagrees with them, as the date of a record's last change would.
found_times <- function(marks, name) {
  parts <- calendar_columns(marks)
  joined <- function() joined_dates(marks, parts)
  if (length(name) == 0) {
    return(if ("year" %in% names(parts)) with_time_of_day(joined(), marks))
  }
  found <- list(values = with_clock(marks, name), name = name)
  apart <- function() {
    own <- lapply(list(found, joined()), function(dates) time_intervals(dates$values, "times"))
    mean(own[[1]]$start > own[[2]]$end | own[[1]]$end < own[[2]]$start, na.rm = TRUE)
  }
  usual <- plain_names(name) %in% date_names
  if (!usual && "year" %in% names(parts) && isTRUE(held_back(apart())$value > 0.3)) {
    found <- joined()
    warn_user(
      "The dates in {.val {name}} disagree with {.val {found$name}}, which {?is/are} used.",
      "Name the events' dates with `times`."
    )
  }
  with_time_of_day(found, marks)
}

# Whole days get the time in a column of hours, or of hours and minutes.
with_time_of_day <- function(dates, marks) {
  plain <- plain_names(names(marks))
  k <- setdiff(
    which(plain %in% c("time", "eventtime", "hour", "hr")), match(dates$name, names(marks))
  )[1]
  clock <- if (!is.na(k)) as.character(marks[[k]])
  if (plain[k] %in% c("hour", "hr") && all(clock %in% c(0:23, NA))) clock <- paste0(clock, ":00")
  timed <- grepl("^\\d\\d?:\\d\\d(:\\d\\d)?$", clock)
  if (any(timed)) {
    text <- as.character(dates$values)
    timed <- timed & grepl("^[0-9]+([-/.][0-9]+){2}$", text)
  }
  if (any(timed)) {
    dates <- list(
      values = ifelse(timed, paste(text, clock), text), name = c(dates$name, names(marks)[k])
    )
  }
  dates
}

calendar_names <- list(
  year = c("year", "yr", "yyyy", "annee", "anne", "ano", "ao", "jahr"),
  month = c("month", "mon", "mo", "mm", "mois", "mes", "monat"),
  day = c("day", "dy", "dd", "jour", "dia", "da", "tag"),
  yday = c("doy", "dayofyear", "yday", "jday")
)

# The names of the columns of years, months and days, or of days of the year.
calendar_columns <- function(marks) {
  plain <- plain_names(names(marks))
  found <- vapply(calendar_names, function(own) stats::na.omit(match(own, plain))[1], 1L)
  stats::setNames(as.character(names(marks))[found], names(found))[!is.na(found)]
}

# A row that lacks its day, or its month, spans what it has.
joined_dates <- function(marks, parts) {
  number <- function(part) {
    values <- marks[[parts[[part]]]]
    numbers <- plain_numbers(as.character(values))
    if (part == "month") {
      numbers[is.na(numbers)] <- month_number(as.character(values[is.na(numbers)]))
    }
    replace(numbers, which(numbers == 0), NA)
  }
  year <- full_years(number("year"), "times")
  if (!"month" %in% names(parts)) {
    days <- if ("yday" %in% names(parts)) as_date(month_start(year) + number("yday") - 1)
    return(list(values = days %||% year, name = unname(parts[names(parts) != "day"])))
  }
  day <- if ("day" %in% names(parts)) number("day") else NA
  text <- sub("-NA.*", "", paste(year, number("month"), day, sep = "-"))
  list(values = replace(text, is.na(year), NA), name = unname(parts[names(parts) != "yday"]))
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

has_event_dates <- function(points) {
  marks <- mark_frame(points)
  length(date_columns(marks)) > 0 || "year" %in% names(calendar_columns(marks))
}
