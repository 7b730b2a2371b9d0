# Columns that say which reference system a table's coordinates are in.

# One UTM zone is only noted, since a raster in that zone may know the datum. Several systems are
# brought into the commonest.
with_stated_systems <- function(places, table, arg) {
  k <- grep("^(epsg|srid)(code)?$", plain_names(names(table)))[1]
  codes <- if (!is.na(k)) plain_numbers(sub("(?i)^epsg:*", "", table[[k]], perl = TRUE))
  stated <- if (all(is.na(codes))) {
    zone_codes(places$xy, table, arg)
  } else {
    list(column = k, codes = codes)
  }
  if (is.null(stated)) {
    return(places)
  }
  main <- as.numeric(names(which.max(table(stated$codes))))
  others <- setdiff(stated$codes, c(main, NA))
  places$columns <- c(places$columns, stated$column)
  if (length(others) == 0 && !identical(stated$column, k)) {
    return(c(places, list(zone = main)))
  }
  system <- function(code) blaming(arg, "names an unknown system", as_crs(code))
  places$crs <- system(main)
  for (code in others) {
    rows <- which(stated$codes == code & !is.na(rowSums(places$xy)))
    places$xy[rows, ] <- project(places$xy[rows, , drop = FALSE], system(code), places$crs, arg)
  }
  if (length(others) > 0) {
    tell_user(paste(
      "The column {.val {names(table)[stated$column]}} of `{arg}` has several zones or systems, so",
      "all the places are moved to {crs_name(places$crs)}."
    ))
  }
  places
}

# The `column` of UTM zones, and their EPSG `codes`; NULL if there is none.
zone_codes <- function(xy, table, arg) {
  plain <- plain_names(names(table))
  k <- grep("^(utm)?(zone|zona|huso|fuseau)(utm)?$|^gridzone$", plain)[1]
  metres <- !is.na(k) &&
    isTRUE(mean(xy[, 1] > 1e5 & xy[, 1] < 9e5 & abs(xy[, 2]) <= 1e7, na.rm = TRUE) > 0.9)
  parts <- if (metres) {
    captures(toupper(trimws(as.character(table[[k]]))), "^(?:UTM *)?(\\d\\d?) *([C-X])?")
  }
  number <- as.numeric(parts[, 1])
  if (length(number) == 0 || !all(number[!is.na(xy[, 1])] %in% 1:60)) {
    return(NULL)
  }
  if (!grepl("utm|huso|fuseau", plain[k]) && !any(nzchar(parts[, 2]), na.rm = TRUE)) {
    # Zones of management are mostly numbered from one.
    if (diff(range(number, na.rm = TRUE)) %in% 1:3 && min(number, na.rm = TRUE) > 3) {
      warn_user(
        "The column {.val {names(table)[k]}} of `{arg}` may hold UTM zones, but is not used.",
        "If it does, write them with their hemisphere, as in 18N. If not, rename it."
      )
    }
    return(NULL)
  }
  # An S is the southern hemisphere, unless other letters show it to be a band of latitude.
  bands <- any(!parts[, 2] %in% c("N", "S", "", NA))
  south <- if (bands) parts[, 2] %in% LETTERS[3:13] else parts[, 2] %in% "S"
  sides <- tolower(substr(table[[c(grep("hemi", plain), k)[1]]], 1, 1))
  list(column = k, codes = 32600 + 100 * (south | sides %in% "s") + number)
}

# Modern datums agree with WGS 84 to a metre or two, and older ones only to hundreds.
notice_datum <- function(table, arg) {
  k <- grep("^(geodetic|horizontal|coord)?datum$", plain_names(names(table)))[1]
  datums <- if (!is.na(k)) unique(printable(as.character(table[[k]])))
  old <- grep(
    "(?i)nad.?27|ed.?50|osgb|agd|tokyo|sad.?69|psad|pulkovo|nzgd.?49", datums, perl = TRUE,
    value = TRUE
  )
  if (length(old) > 0) {
    warn_user(
      paste(
        "The column {.val {names(table)[k]}} of `{arg}` names the datum {.val {old}}, but",
        "is not used."
      ),
      paste(
        "Such places may be hundreds of metres out in WGS 84. State their system with `crs` in",
        "`as_pattern()`."
      )
    )
  }
}
