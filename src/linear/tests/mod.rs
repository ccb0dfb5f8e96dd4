mod case;
mod direct;
mod iterative;
mod processes;
