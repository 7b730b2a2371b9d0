# The record of what was read. Readers signal what they learn, and recorded() collects it, so a
# reader that is called for any other purpose leaves no trace.

signal_entry <- function(...) {
  signalCondition(structure(list(...), class = c("ppgof_entry", "condition")))
  invisible()
}

# Each named argument is a fact about an `input`. The patterns of a list are one input.
note_facts <- function(input, ...) {
  facts <- unlist(list(...))
  if (length(facts) == 0) {
    return(invisible())
  }
  signal_entry(facts = list(
    input = rep(sub("\\[\\[.*", "", input), length(facts)), item = names(facts),
    value = unname(facts)
  ))
}

# The `rows` of an input, numbered as the user gave them, that were left out.
note_dropped <- function(input, rows, reason) {
  if (length(rows) > 0) {
    signal_entry(dropped = list(
      input = rep_len(input, length(rows)), row = as.integer(rows),
      reason = rep_len(reason, length(rows))
    ))
  }
}

# The list that `code` gives, with its `record`, which continues an `earlier` one. Each message and
# warning is given once, and is kept among the notes.
recorded <- function(code, earlier = NULL) {
  log <- list2env(list(entries = new.env(), count = 0, picture = earlier$picture))
  add <- function(entry) {
    log$count <- log$count + 1
    log$entries[[sprintf("%09d", log$count)]] <- entry
  }
  said <- function(condition) {
    text <- gsub("\n[i\u2139] ", " ", cli::ansi_strip(conditionMessage(condition)))
    add(list(notes = gsub("\\s+", " ", trimws(text))))
  }
  # Of several patterns with their own maps, the largest is pictured.
  entered <- function(entry) {
    if (is.null(entry$draw)) {
      add(unclass(entry))
    } else if (entry$size > (log$picture$size %||% -1)) {
      log$picture <- c(entry$draw(), list(size = entry$size))
    }
  }
  add(earlier)
  value <- withCallingHandlers(
    once_each(code), ppgof_entry = entered, ppgof_warning = said, ppgof_message = said
  )
  value$record <- new_record(as.list(log$entries, sorted = TRUE), log$picture)
  value
}

new_record <- function(entries, picture) {
  joined <- function(part, empty) {
    parts <- lapply(entries, `[[`, part)
    column <- function(name) c(empty[[name]], unlist(lapply(parts, `[[`, name), use.names = FALSE))
    table <- lapply(stats::setNames(nm = names(empty)), column)
    list2DF(lapply(table, `[`, !duplicated(do.call(paste, table))))
  }
  new_result(list(
    facts = joined("facts", list(input = character(), item = character(), value = character())),
    dropped = joined("dropped", list(input = character(), row = integer(), reason = character())),
    notes = unique(as.character(unlist(lapply(entries, `[[`, "notes")))), picture = picture
  ), "data_record")
}

# Gives each of the messages and warnings of `code` only once.
once_each <- function(code) {
  seen <- new.env()
  first_only <- function(restart) {
    function(condition) {
      text <- rlang::hash(conditionMessage(condition))
      if (exists(text, seen, inherits = FALSE)) invokeRestart(restart)
      assign(text, TRUE, seen)
    }
  }
  withCallingHandlers(
    code,
    ppgof_warning = first_only("muffleWarning"), ppgof_message = first_only("muffleMessage")
  )
}
