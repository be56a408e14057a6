function mpc = pjm5
% The PJM five-bus system, with the linear offers that Li and Bo use.
% The papers give no reactive data, so these values are assumed: Qd is a third of Pd, r is x/10,
% line charging is x/4, Q limits are 75% of Pmax either way, and voltages run from 0.9 to 1.1 pu.

mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	2	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	1	300	100	0	0	1	1	0	230	1	1.1	0.9;
	3	2	300	100	0	0	1	1	0	230	1	1.1	0.9;
	4	3	300	100	0	0	1	1	0	230	1	1.1	0.9;
	5	2	0	0	0	0	1	1	0	230	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	30	-30	1	100	1	40	0;
	1	0	0	127.5	-127.5	1	100	1	170	0;
	3	0	0	390	-390	1	100	1	520	0;
	4	0	0	150	-150	1	100	1	200	0;
	5	0	0	450	-450	1	100	1	600	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.00281	0.0281	0.007025	400	0	0	0	0	1	-360	360;
	1	4	0.00304	0.0304	0.0076	999	0	0	0	0	1	-360	360;
	1	5	0.00064	0.0064	0.0016	999	0	0	0	0	1	-360	360;
	2	3	0.00108	0.0108	0.0027	999	0	0	0	0	1	-360	360;
	3	4	0.00297	0.0297	0.007425	999	0	0	0	0	1	-360	360;
	4	5	0.00297	0.0297	0.007425	240	0	0	0	0	1	-360	360;
];

%	model	startup	shutdown	n	c2	c1	c0
mpc.gencost = [
	2	0	0	3	0	14	0;
	2	0	0	3	0	15	0;
	2	0	0	3	0	30	0;
	2	0	0	3	0	35	0;
	2	0	0	3	0	10	0;
];

mpc.bus_name = {'A'; 'B'; 'C'; 'D'; 'E'};
mpc.gen_name = {'Alta'; 'Park City'; 'Solitude'; 'Sundance'; 'Brighton'};

% Made up: the papers give no fuels.
mpc.genfuel = {'wind'; 'coal'; 'ng'; 'ng'; 'coal'};
