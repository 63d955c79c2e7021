//! Long histories whose verdict is known from how they were made.
