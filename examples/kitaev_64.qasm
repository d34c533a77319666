// A Kitaev chain of 64 sites, quenched from the vacuum: 20 Trotter steps, 11,360 gates once expanded.
// Under Jordan-Wigner, H = sum_j (0.4 Z_j + 0.5 X_j X_{j+1} + 0.2 Y_j Y_{j+1}), and a step has dt = 0.1.
// Run: gaussgroup track examples/kitaev_64.qasm
OPENQASM 2.0;
include "qelib1.inc";

// Hopping and pairing, exp(-i dt (0.5 XX + 0.2 YY)), as a compiler would write it: no gate here is Gaussian.
gate bond a, b {
  rx(pi/2) a; rx(pi/2) b; cx a, b;
  rx(0.1) a; rz(0.04) b;
  cx a, b; rx(-pi/2) a; rx(-pi/2) b;
}

// One step: the chemical potential, the even bonds, then the odd bonds.
gate step s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11, s12, s13, s14, s15, s16, s17, s18, s19, s20,
  s21, s22, s23, s24, s25, s26, s27, s28, s29, s30, s31, s32, s33, s34, s35, s36, s37, s38, s39, s40, s41,
  s42, s43, s44, s45, s46, s47, s48, s49, s50, s51, s52, s53, s54, s55, s56, s57, s58, s59, s60, s61, s62,
  s63 {
  rz(0.08) s0; rz(0.08) s1; rz(0.08) s2; rz(0.08) s3; rz(0.08) s4; rz(0.08) s5; rz(0.08) s6; rz(0.08) s7;
  rz(0.08) s8; rz(0.08) s9; rz(0.08) s10; rz(0.08) s11; rz(0.08) s12; rz(0.08) s13; rz(0.08) s14;
  rz(0.08) s15; rz(0.08) s16; rz(0.08) s17; rz(0.08) s18; rz(0.08) s19; rz(0.08) s20; rz(0.08) s21;
  rz(0.08) s22; rz(0.08) s23; rz(0.08) s24; rz(0.08) s25; rz(0.08) s26; rz(0.08) s27; rz(0.08) s28;
  rz(0.08) s29; rz(0.08) s30; rz(0.08) s31; rz(0.08) s32; rz(0.08) s33; rz(0.08) s34; rz(0.08) s35;
  rz(0.08) s36; rz(0.08) s37; rz(0.08) s38; rz(0.08) s39; rz(0.08) s40; rz(0.08) s41; rz(0.08) s42;
  rz(0.08) s43; rz(0.08) s44; rz(0.08) s45; rz(0.08) s46; rz(0.08) s47; rz(0.08) s48; rz(0.08) s49;
  rz(0.08) s50; rz(0.08) s51; rz(0.08) s52; rz(0.08) s53; rz(0.08) s54; rz(0.08) s55; rz(0.08) s56;
  rz(0.08) s57; rz(0.08) s58; rz(0.08) s59; rz(0.08) s60; rz(0.08) s61; rz(0.08) s62; rz(0.08) s63;
  bond s0, s1; bond s2, s3; bond s4, s5; bond s6, s7; bond s8, s9; bond s10, s11; bond s12, s13;
  bond s14, s15; bond s16, s17; bond s18, s19; bond s20, s21; bond s22, s23; bond s24, s25; bond s26, s27;
  bond s28, s29; bond s30, s31; bond s32, s33; bond s34, s35; bond s36, s37; bond s38, s39; bond s40, s41;
  bond s42, s43; bond s44, s45; bond s46, s47; bond s48, s49; bond s50, s51; bond s52, s53; bond s54, s55;
  bond s56, s57; bond s58, s59; bond s60, s61; bond s62, s63;
  bond s1, s2; bond s3, s4; bond s5, s6; bond s7, s8; bond s9, s10; bond s11, s12; bond s13, s14;
  bond s15, s16; bond s17, s18; bond s19, s20; bond s21, s22; bond s23, s24; bond s25, s26; bond s27, s28;
  bond s29, s30; bond s31, s32; bond s33, s34; bond s35, s36; bond s37, s38; bond s39, s40; bond s41, s42;
  bond s43, s44; bond s45, s46; bond s47, s48; bond s49, s50; bond s51, s52; bond s53, s54; bond s55, s56;
  bond s57, s58; bond s59, s60; bond s61, s62;
}

gate four_steps s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11, s12, s13, s14, s15, s16, s17, s18, s19,
  s20, s21, s22, s23, s24, s25, s26, s27, s28, s29, s30, s31, s32, s33, s34, s35, s36, s37, s38, s39, s40,
  s41, s42, s43, s44, s45, s46, s47, s48, s49, s50, s51, s52, s53, s54, s55, s56, s57, s58, s59, s60, s61,
  s62, s63 {
  step s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11, s12, s13, s14, s15, s16, s17, s18, s19, s20, s21,
  s22, s23, s24, s25, s26, s27, s28, s29, s30, s31, s32, s33, s34, s35, s36, s37, s38, s39, s40, s41, s42,
  s43, s44, s45, s46, s47, s48, s49, s50, s51, s52, s53, s54, s55, s56, s57, s58, s59, s60, s61, s62, s63;
  step s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11, s12, s13, s14, s15, s16, s17, s18, s19, s20, s21,
  s22, s23, s24, s25, s26, s27, s28, s29, s30, s31, s32, s33, s34, s35, s36, s37, s38, s39, s40, s41, s42,
  s43, s44, s45, s46, s47, s48, s49, s50, s51, s52, s53, s54, s55, s56, s57, s58, s59, s60, s61, s62, s63;
  step s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11, s12, s13, s14, s15, s16, s17, s18, s19, s20, s21,
  s22, s23, s24, s25, s26, s27, s28, s29, s30, s31, s32, s33, s34, s35, s36, s37, s38, s39, s40, s41, s42,
  s43, s44, s45, s46, s47, s48, s49, s50, s51, s52, s53, s54, s55, s56, s57, s58, s59, s60, s61, s62, s63;
  step s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11, s12, s13, s14, s15, s16, s17, s18, s19, s20, s21,
  s22, s23, s24, s25, s26, s27, s28, s29, s30, s31, s32, s33, s34, s35, s36, s37, s38, s39, s40, s41, s42,
  s43, s44, s45, s46, s47, s48, s49, s50, s51, s52, s53, s54, s55, s56, s57, s58, s59, s60, s61, s62, s63;
}

qreg q[64];
four_steps q[0], q[1], q[2], q[3], q[4], q[5], q[6], q[7], q[8], q[9], q[10], q[11], q[12], q[13], q[14],
  q[15], q[16], q[17], q[18], q[19], q[20], q[21], q[22], q[23], q[24], q[25], q[26], q[27], q[28], q[29],
  q[30], q[31], q[32], q[33], q[34], q[35], q[36], q[37], q[38], q[39], q[40], q[41], q[42], q[43], q[44],
  q[45], q[46], q[47], q[48], q[49], q[50], q[51], q[52], q[53], q[54], q[55], q[56], q[57], q[58], q[59],
  q[60], q[61], q[62], q[63];
four_steps q[0], q[1], q[2], q[3], q[4], q[5], q[6], q[7], q[8], q[9], q[10], q[11], q[12], q[13], q[14],
  q[15], q[16], q[17], q[18], q[19], q[20], q[21], q[22], q[23], q[24], q[25], q[26], q[27], q[28], q[29],
  q[30], q[31], q[32], q[33], q[34], q[35], q[36], q[37], q[38], q[39], q[40], q[41], q[42], q[43], q[44],
  q[45], q[46], q[47], q[48], q[49], q[50], q[51], q[52], q[53], q[54], q[55], q[56], q[57], q[58], q[59],
  q[60], q[61], q[62], q[63];
four_steps q[0], q[1], q[2], q[3], q[4], q[5], q[6], q[7], q[8], q[9], q[10], q[11], q[12], q[13], q[14],
  q[15], q[16], q[17], q[18], q[19], q[20], q[21], q[22], q[23], q[24], q[25], q[26], q[27], q[28], q[29],
  q[30], q[31], q[32], q[33], q[34], q[35], q[36], q[37], q[38], q[39], q[40], q[41], q[42], q[43], q[44],
  q[45], q[46], q[47], q[48], q[49], q[50], q[51], q[52], q[53], q[54], q[55], q[56], q[57], q[58], q[59],
  q[60], q[61], q[62], q[63];
four_steps q[0], q[1], q[2], q[3], q[4], q[5], q[6], q[7], q[8], q[9], q[10], q[11], q[12], q[13], q[14],
  q[15], q[16], q[17], q[18], q[19], q[20], q[21], q[22], q[23], q[24], q[25], q[26], q[27], q[28], q[29],
  q[30], q[31], q[32], q[33], q[34], q[35], q[36], q[37], q[38], q[39], q[40], q[41], q[42], q[43], q[44],
  q[45], q[46], q[47], q[48], q[49], q[50], q[51], q[52], q[53], q[54], q[55], q[56], q[57], q[58], q[59],
  q[60], q[61], q[62], q[63];
four_steps q[0], q[1], q[2], q[3], q[4], q[5], q[6], q[7], q[8], q[9], q[10], q[11], q[12], q[13], q[14],
  q[15], q[16], q[17], q[18], q[19], q[20], q[21], q[22], q[23], q[24], q[25], q[26], q[27], q[28], q[29],
  q[30], q[31], q[32], q[33], q[34], q[35], q[36], q[37], q[38], q[39], q[40], q[41], q[42], q[43], q[44],
  q[45], q[46], q[47], q[48], q[49], q[50], q[51], q[52], q[53], q[54], q[55], q[56], q[57], q[58], q[59],
  q[60], q[61], q[62], q[63];
