function mpc = ring
% A synthetic 20 kV ring, fed at bus 1.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1  3  0.0  0.0  0  0  1  1.02  0  20  1  1.05  0.95;
    2  1  2.0  0.4  0  0  1  1.00  0  20  1  1.05  0.95;
    3  1  3.0  0.6  0  0  1  1.00  0  20  1  1.05  0.95;
    4  1  1.5  0.3  0  0  1  1.00  0  20  1  1.05  0.95;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1  0  0  50  -50  1.02  100  1  50  -50;
];

% from to r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
    1  2  0.20  0.15  0  7  0  0  0  0  1  -360  360;
    2  3  0.30  0.20  0  3  0  0  0  0  1  -360  360;
    3  4  0.30  0.20  0  3  0  0  0  0  1  -360  360;
    1  4  0.25  0.18  0  7  0  0  0  0  1  -360  360;
];
