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

# Numbers count only under a name that says so, and not if they could be years or times of day.
counts_dates <- function(column, name) {
  if (!is.numeric(column) ||
    !grepl("date|^day$|time|epoch|fecha|datum|^yyyy?mm", plain_names(name))) {
    return(FALSE)
  }
  some <- utils::head(column[!is.na(column)], 200)
  least <- if (grepl("time|epoch", plain_names(name)) && !grepl("date", plain_names(name))) {
    1e6
  } else {
    5000
  }
  length(some) > 0 && all(abs(some) >= least) &&
    !is.numeric(held_back(numbered_times(some, "times"))$value)
}

# What GBIF, FIRMS and USGS call the date of an event, among the others in their tables.
date_names <- c("eventdate", "acqdate", "date", "datetime", "time")

# The names of the marks that may be the events' dates.
date_columns <- function(marks) {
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
    if (length(name) == 1) {
      return(list(values = with_clock(marks, name), name = name))
    }
    parts <- calendar_columns(marks)
    return(if (length(name) == 0 && "year" %in% names(parts)) joined_dates(marks, parts))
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
