mod case;
mod clock;
mod direct;
mod iterative;
mod processes;
