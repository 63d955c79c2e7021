//! Terminal timelines and HTML pages for linpoint's verdicts.
