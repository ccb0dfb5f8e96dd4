mod case;
mod clock;
mod direct;
mod eigenblocks;
mod iterative;
mod multigrid;
mod processes;
