# The coordinates in a table's columns: decimals, degrees and minutes, or both in one column.

# The matrix `xy`; whether it is in `degrees`; the `columns` that it came from, x first; and any
# `crs` or `zone` that the table states.
table_coordinates <- function(table, columns, arg) {
  if (length(columns) == 1) {
    return(c(split_places(table, columns, arg), list(columns = unname(columns))))
  }
  columns <- unname(columns)
  values <- lapply(columns, function(k) angle_column(table, k, arg))
  lettered <- vapply(values, function(own) attr(own, "axis") %||% NA_integer_, 1L)
  axes <- ifelse(is.na(lettered), degree_axis(names(table)[columns]), lettered)
  named <- setequal(axes, 1:2)
  grid <- named_axis(names(table)[columns], "grid")
  if (is_swapped(values, if (named) axes, grid)) {
    warn_user(paste(
      "In `{arg}`, {.val {names(table)[columns]}} seem to be swapped, so",
      "{.val {names(table)[columns[2]]}} is taken for x, and",
      "{.val {names(table)[columns[1]]}} for y."
    ))
    return(oriented_places(table, rev(columns), rev(values), named, arg))
  }
  oriented_places(table, columns, values, named, arg)
}

# A latitude is never beyond 90. Where both could be one, the names decide.
is_swapped <- function(values, axes, grid) {
  if (is.null(axes)) {
    return(identical(grid, 2:1))
  }
  beyond <- vapply(values, function(v) mean(abs(v) > 90 & abs(v) <= 360, na.rm = TRUE), 1)
  within <- vapply(values, function(v) mean(abs(v) <= 90, na.rm = TRUE), 1)
  if (isTRUE(beyond[2] > 0.1 && beyond[1] == 0 && within[1] > 0.9)) {
    return(TRUE)
  }
  axes[1] == 2 && !isTRUE(beyond[1] > 0.1)
}

oriented_places <- function(table, columns, values, named, arg) {
  xy <- cbind(as.numeric(values[[1]]), as.numeric(values[[2]]))
  # Columns named as degrees sometimes hold metres.
  degrees <- named && !isTRUE(mean(is_impossible(xy)[!is.na(rowSums(xy))]) >= 0.5)
  if (!degrees) {
    in_km <- all(vapply(column_words(table)[columns], function(words) "km" %in% words, NA))
    places <- list(xy = xy, degrees = FALSE, columns = columns, metres = if (in_km) 1000)
    return(with_stated_systems(places, table, arg))
  }
  notice_datum(table, arg)
  for (axis in 1:2) {
    parts <- angle_parts(table, columns, axis, xy[, axis])
    if (length(parts$columns) > 0 || !identical(parts$values, xy[, axis])) {
      tell_user(paste(
        "The {c('longitude', 'latitude')[axis]}s of `{arg}` are made from",
        "{.val {names(table)[c(columns[axis], parts$columns)]}}."
      ))
      columns <- c(columns, parts$columns)
      xy[, axis] <- parts$values
    }
  }
  list(xy = xy, degrees = TRUE, columns = columns)
}

# The words of each column's name, and of its entry in any row of units.
column_words <- function(table) {
  name_words(paste(names(table), vapply(table, function(column) attr(column, "unit") %||% "", "")))
}

is_impossible <- function(xy) (abs(xy[, 1]) > 360 | abs(xy[, 2]) > 90) %in% TRUE

angle_form <- paste0(
  "(?i)^([NSEW])? *([-+])? *(\\d+(?:[.,]\\d+)?)(?:[^\\dNSEW.,+-]+(\\d+(?:[.,]\\d+)?))?",
  "(?:[^\\dNSEW.,+-]+(\\d+(?:[.,]\\d+)?))?[^\\dA-Z]*([NSEW])?$"
)

# A column of numbers, or of angles such as 71.73W and 42d 30' 15" N. Letters give it an `axis`.
angle_column <- function(table, k, arg) {
  column <- table[[k]]
  if (is.numeric(column) || all(is.na(column))) {
    return(as.numeric(column))
  }
  text <- tidied_numbers(printable(enc2utf8(as.character(column))))
  # An s after minutes is for seconds if another letter follows it.
  text <- sub("(?<=m)( *[0-9.]+)s *(?=[NSEW]?$)", "\\1 ", text, perl = TRUE)
  parts <- captures(text, angle_form)
  side <- toupper(paste0(parts[, 1], parts[, 6]))
  numbers <- matrix(plain_numbers(chartr(",", ".", sub("^$", "0", parts[, 3:5]))), ncol = 3)
  values <- c(numbers %*% 60^-(0:2)) * ifelse(parts[, 2] == "-" | side %in% c("S", "W"), -1, 1)
  marked <- any(grepl("[\u00b0\u00baNSEWnsew:]", text[!is.na(values)])) ||
    !is.na(degree_axis(names(table)[k])) && any(nzchar(parts[, 4]) & !is.na(values))
  if (!marked) {
    return(numeric_column(table, k, arg))
  }
  axis <- unique(stats::na.omit(c(E = 1L, W = 1L, N = 2L, S = 2L)[side]))
  wrong <- is.na(values) | numbers[, 2] >= 60 | numbers[, 3] > 60 | nchar(side) > 1
  wrong <- which(wrong & !is_missing_word(text))
  if (length(wrong) > 0 || length(axis) > 1) {
    stop_input(
      arg, paste(
        "has degrees and minutes, or hemispheres, in column {.val {names(table)[k]}}",
        "that cannot be",
        "read{if (length(wrong) > 0) paste(', such as', text[wrong[1]])}."
      ), "Convert them to signed decimal degrees."
    )
  }
  structure(values, axis = if (length(axis) == 1) axis)
}

# The degrees of one `axis`, with the minutes, seconds and hemisphere that other `columns` give.
angle_parts <- function(table, columns, axis, values) {
  words <- column_words(table)
  has <- function(some) vapply(words, function(own) any(own %in% some), NA)
  free <- !seq_along(table) %in% columns
  own <- degree_axis(names(table)) %in% axis
  sign <- ifelse(1 / values < 0, -1, 1)
  used <- integer()
  if (all(values == round(values), na.rm = TRUE)) {
    for (part in list(c("60", "min", "mins", "minutes"), c("3600", "sec", "secs", "seconds"))) {
      k <- which(free & own & has(part[-1]) & vapply(table, is.numeric, NA))[1]
      if (is.na(k)) break
      if (any(table[[k]] < 0 | table[[k]] >= 60, na.rm = TRUE)) break
      values <- values + sign * table[[k]] / as.numeric(part[1])
      used <- c(used, k)
    }
  }
  sides <- list(c("e", "w", "east", "west"), c("n", "s", "north", "south"))[[axis]]
  about <- own | grepl("hemi|^(ns|ew|we|sn)$", plain_names(names(table)))
  letters_of <- function(k) tolower(trimws(as.character(table[[k]])))
  k <- Find(function(k) mean(letters_of(k) %in% sides) > 0.5, which(free & about))
  negative <- if (is.null(k)) {
    has(sides[c(2, 4)])[columns[axis]]
  } else {
    letters_of(k) %in% sides[c(2, 4)]
  }
  if (all(is.null(k), any(values < 0, na.rm = TRUE))) negative <- FALSE
  unsigned <- is.integer(table[[columns[axis]]]) && all(c(0, -1) %in% table[[columns[axis]]])
  if (all(length(used) > 0, is.null(k), unsigned)) {
    warn_user(
      "Whole degrees of 0 in {.val {names(table)[columns[axis]]}} may have lost a minus sign.",
      "Give the name of the file, or add a column of hemispheres."
    )
  }
  list(
    values = ifelse(rep_len(negative, length(values)), -abs(values), values), columns = c(used, k)
  )
}

signed_number <- "([-+]?\\d+(?:[.]\\d*)?(?:[eE][-+]?\\d+)?)"

# Well-known text and GeoJSON put x first. A bare pair does not say.
place_forms <- c(
  stated = sprintf(
    "(?i)(?:POINT ?[ZM]* ?[(]|coordinates\\W+?\\[|^c[(]) *%1$s[ ,]+%1$s", signed_number
  ),
  bare = sprintf("(?:^|[(\\[]) *%1$s *[,; ] *%1$s *[])]?$", signed_number)
)

holds_places <- function(column) {
  if (!is.character(column) && !is.factor(column)) {
    return(FALSE)
  }
  text <- printable(as.character(utils::head(column, 500)))
  text <- text[!is_missing_word(text)]
  bare <- grepl(place_forms[["bare"]], text, perl = TRUE) & grepl("[.].*[.]", text)
  isTRUE(mean(bare | grepl(place_forms[["stated"]], text, perl = TRUE)) > 0.5)
}

# The name of `column`, if it has one, is the axis that comes first in a bare pair.
split_places <- function(table, column, arg) {
  name <- names(table)[column]
  text <- trimws(printable(as.character(table[[column]])))
  pairs <- lapply(place_forms, function(form) matrix(as.numeric(captures(text, form)), ncol = 2))
  if (sum(!is.na(pairs$stated)) >= sum(!is.na(pairs$bare))) {
    srid <- unique(stats::na.omit(c(captures(text, "^SRID=(\\d+);"))))
    if (length(srid) > 1) stop_input(arg, "mixes the reference systems {srid} in {.val {name}}.")
    return(list(
      xy = pairs$stated, crs = if (length(srid) == 1) as_crs(as.numeric(srid)),
      degrees = length(srid) == 0 && like_degrees(pairs$stated) && !all(is.na(pairs$stated))
    ))
  }
  xy <- pairs$bare
  degrees <- like_degrees(xy) || like_degrees(xy[, 2:1, drop = FALSE])
  first <- first_axis(xy, names(column), plain_names(name), degrees)
  if (is.na(first)) {
    first <- if (startsWith(text[!is.na(xy[, 1])][1], "[")) 1 else 2
    warn_user(
      paste(
        "`{arg}` has both coordinates in the one column {.val {name}}, and does not say which is",
        "first. The {c('longitude', 'latitude')[first]} is taken to be."
      ),
      paste(
        "Say which is first with `coords = c(x = \"{name}\")` or `c(y = \"{name}\")` in",
        "`as_pattern()`."
      )
    )
  }
  list(xy = xy[, c(first, 3 - first), drop = FALSE], degrees = degrees)
}

first_axis <- function(xy, given, name, degrees) {
  beyond <- colSums(abs(xy) > 90, na.rm = TRUE) > 0
  c(
    stats::na.omit(match(given, c("x", "y"))), if (!degrees) 1, which(beyond & degrees),
    if (grepl("lat.*(lon|lng)", name)) 2, if (grepl("(lon|lng).*lat", name)) 1, NA
  )[1]
}
