// The section of taylor_section.geo with six nodes across the foot, as in Ben Dhia and Zammali, 6.3.
n = 5;
Include "taylor_section.geo";
