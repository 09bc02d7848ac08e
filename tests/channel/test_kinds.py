"""Tables whose labels, totals and scores could pass for data, each in several guises."""

import numpy as np
import pytest

from common.channel import ChannelError

THREE_BY_THREE = [
    "signal,90,6,4\nnoise,5,88,9\nboth,7,3,93",
    "a/b,90,6,4\nc,5,88,9\nd,7,3,93",
    "true,90,6,4\nfalse,5,88,9\nunsure,7,3,93",
    "real,fake,unsure\n90,6,4\n5,88,9\n7,3,93",
    "poor,90,6,4\naverage,5,88,9\ngood,7,3,93",
    "x,poor,average,good\n0,90,6,4\n1,5,88,9\n2,7,3,93",
    "x,0,1,2+\n0,90,6,4\n1,5,88,9\n2,7,3,93",
    "stimulus,2,5,11\n2,90,6,4\n5,5,88,9\n11,7,3,93",
    "dose;10;20;40\n1;90;6;4\n2;5;88;9\n3;7;3;93",
    "foo,7,3,12\n4,90,6,4\n9,5,88,9\n1,7,3,93",
    "Reiz 0 1 3\n0 90 6 4\n1 5 88 9\n2 7 3 93",
    "tone,440,220,880\na,90,6,4\nb,5,88,9\nc,7,3,93",
    "stimulus,1,2,3\nlow,90,6,4\nmid,5,88,9\nhigh,7,3,93",
    "Reiz,1,2,3\nlow,90,6,4\nmid,5,88,9\nhigh,7,3,93",
    "x,2,1,0\n0,90,6,4\n1,5,88,9\n2,7,3,93",
    ",2,1,0\n0,90,6,4\n1,5,88,9\n2,7,3,93",
    ",2,1,0\n2,90,6,4\n1,5,88,9\n0,7,3,93",
    "2 1 0\n0 90 6 4\n1 5 88 9\n2 7 3 93",
    "level,0.1,0.2,0.4\n0.1,90,6,4\n0.2,5,88,9\n0.4,7,3,93",
    "0,10,20,40\n10,90,6,4\n20,5,88,9\n40,7,3,93",
    "0,0,1,2\n0,90,6,4\n1,5,88,9\n2,7,3,93",
    ",00,01,11\n00,90,6,4\n01,5,88,9\n11,7,3,93",
    "00 01 11\n00 90 6 4\n01 5 88 9\n11 7 3 93",
    "a,b,c\n00,90,6,4\n01,5,88,9\n11,7,3,93",
    "00,90,6,4\n01,5,88,9\n11,7,3,93",
    "bits,a,b,c\n00,90,6,4\n01,5,88,9\n11,7,3,93",
    "00,01,11\n90,6,4\n5,88,9\n7,3,93",
    "sent,low,mid,high\n400,90,6,4\n200,5,88,9\n100,7,3,93",
    "dose,low,mid,high\n100,90,6,4\n200,5,88,9\n400,7,3,93",
    "Pegel,low,mid,high\n100,90,6,4\n200,5,88,9\n400,7,3,93",
    "power (mW),low,mid,high\n3,90,6,4\n7,5,88,9\n20,7,3,93",
    "distance,low,mid,high\n5,90,6,4\n12,5,88,9\n30,7,3,93",
    "amp,y0,y1,y2\n5,90,6,4\n12,5,88,9\n30,7,3,93",
    "gain,low,mid,high\n-3,90,6,4\n0,5,88,9\n6,7,3,93",
    "gain,low,mid,high\n0.5,90,6,4\n1.5,5,88,9\n2.5,7,3,93",
    "low,mid,high\n100,90,6,4\n200,5,88,9\n400,7,3,93",
    "low mid high\n100 90 6 4\n200 5 88 9\n400 7 3 93",
    "low,mid,high\n90,6,4\n5,88,9\n7,3,93",
    "signal,noise,none\n90,6,4\n5,88,9\n7,3,93",
    "true,false,unknown\n90,6,4\n5,88,9\n7,3,93",
    "x,y,z\n90,6,4\n5,88,9\n7,3,93",
    "90,6,4\n5,88,9\n7,3,93",
    "key,1,*,#\n1,90,6,4\n*,5,88,9\n#,7,3,93",
    "key 1 * #\n1 90 6 4\n* 5 88 9\n# 7 3 93",
    "key 1 # *\n1 90 6 4\n# 5 88 9\n* 7 3 93",
    "key\t#\t%\t&\n#\t90\t6\t4\n%\t5\t88\t9\n&\t7\t3\t93",
    "a 90 6 4\n% 5 88 9\nb 7 3 93",
    "#;90;6;4\na;5;88;9\nb;7;3;93",
    "key,a,b,c\n#1,90,6,4\n#2,5,88,9\n#3,7,3,93",
    "#,a,b,c\na,90,6,4\nb,5,88,9\nc,7,3,93",
    "#,0,1,2\n0,90,6,4\n1,5,88,9\n2,7,3,93",
    "# sent,a,b,c\n0,90,6,4\n1,5,88,9\n2,7,3,93",
    "# x y0 y1 y2\n0 90 6 4\n1 5 88 9\n2 7 3 93",
    "sym a b %\na 90 6 4\nb 5 88 9\n% 7 3 93",
    "key,a,b,#tag\na,90,6,4\nb,5,88,9\n#tag,7,3,93",
    '"","a","#","c"\n"a",90,6,4\n"#",5,88,9\n"c",7,3,93',
    ",C,C#,D\nC,90,6,4\nC#,5,88,9\nD,7,3,93",
    ",1,2,#\n1,90,6,4\n2,5,88,9\n#,7,3,93",
    "received\\sent,a,b,c\na,90,5,7\nb,6,88,3\nc,4,9,93",
    "Predicted/Actual,a,b,c\na,90,5,7\nb,6,88,3\nc,4,9,93",
    ",x0,x1,x2\ny0,90,5,7\ny1,6,88,3\ny2,4,9,93",
    "y\\x,0,1,2\n0,90,5,7\n1,6,88,3\n2,4,9,93",
    "          Reference\nPrediction a b c\na 90 5 7\nb 6 88 3\nc 4 9 93",
    ",true a,true b,true c\npred a,90,5,7\npred b,6,88,3\npred c,4,9,93",
    "# rows: received, columns: sent\n90,5,7\n6,88,3\n4,9,93",
    ",,Actual,,\n,,a,b,c\nPredicted,a,90,5,7\n,b,6,88,3\n,c,4,9,93",
    "received,sent 0,sent 1,sent 2\n0,90,5,7\n1,6,88,3\n2,4,9,93",
    "sent0,sent1,sent2\n90,5,7\n6,88,3\n4,9,93",
    "received \\ sent a b c\na 90 5 7\nb 6 88 3\nc 4 9 93",
    "Predicted a b c\nActual\na 90 6 4\nb 5 88 9\nc 7 3 93",
    "Actual a b c\nPredicted\na 90 5 7\nb 6 88 3\nc 4 9 93",
    "col_0 0 1 2\nrow_0\n0 90 6 4\n1 5 88 9\n2 7 3 93",
    "      pred\ntruth a b c\na 90 6 4\nb 5 88 9\nc 7 3 93",
    "true\\pred,a,b,c\na,90,6,4\nb,5,88,9\nc,7,3,93",
    " pred 0 pred 1 pred 2\ntrue 0 90 6 4\ntrue 1 5 88 9\ntrue 2 7 3 93",
    "true,pred a,pred b,pred c\na,90,6,4\nb,5,88,9\nc,7,3,93",
    "true,a,b,c,recall\na,90,6,4,0.9\nb,5,88,9,0.86\nc,7,3,93,0.9\nprecision,0.88,0.91,0.88,",
    "true,a,b,c,Treffer\na,90,6,4,90\nb,5,88,9,86\nc,7,3,93,90",
    "true,a,b,c,hit\na,90,6,4,90%\nb,5,88,9,86%\nc,7,3,93,90%",
    ",a,b,c,n\na,90,6,4,100\nb,5,88,9,102\nc,7,3,93,103",
    ",a,b,c,Razem\na,90,6,4,100\nb,5,88,9,102\nc,7,3,93,103\nRazem,102,97,106,305",
    ",a,b,c,errors\na,90,6,4,10\nb,5,88,9,14\nc,7,3,93,10",
    ",a,b,c,% correct\na,90,6,4,90.0\nb,5,88,9,86.3\nc,7,3,93,90.3",
    "a b c class.error\na 90 6 4 0.1\nb 5 88 9 0.137\nc 7 3 93 0.097",
    "90,6,4,0.9\n5,88,9,0.863\n7,3,93,0.903",
    ",a,b,c,d'\na,90,6,4,2.1\nb,5,88,9,1.8\nc,7,3,93,2.4",
    "90,6,4,100\n5,88,9,102\n7,3,93,103\n102,97,106,305",
    "sent,a,b,c\nTotal,102,97,106\na,90,6,4\nb,5,88,9\nc,7,3,93",
    "sent,N,a,b,c\na,100,90,6,4\nb,102,5,88,9\nc,103,7,3,93",
    "x,0,1,2,Total\n0,90,6,4,100\n1,5,88,9,102\n2,7,3,93,103\nTotal,102,97,106,305",
    ",m,n,p\nm,90,6,4\nn,5,88,9\np,7,3,93",
    ",b,d,n\nx0,90,6,4\nx1,5,88,9\nx2,7,3,93",
    "y,0,1,2\n0,90,6,4\n1,5,88,9\n2,7,3,93",
    "received,a,b,c\na,90,6,4\nb,5,88,9\nc,7,3,93",
    "out,fake,level\n90,6,4\n5,88,9\n7,3,93",
    ",sum,diff,prod\nsum,90,6,4\ndiff,5,88,9\nprod,7,3,93",
    ",date,item,total,All\ndate,90,6,4,100\nitem,5,88,9,102\ntotal,7,3,93,103\nAll,102,97,106,305",
    "none,90,6,4\npartial,5,88,9\ntotal,7,3,93",
    "sent,none,partial,total\nx0,90,6,4\nx1,5,88,9\nx2,7,3,93",
    ",a,b,c,Total\na,90,6,4,10\nb,5,88,9,102\nc,7,3,93,110\nTotal,102,97,106,305",
    "Pegel,a,b,c,Total\n1000,90,6,4,100\n2000,5,88,9,102\n3000,7,3,93,103",
    "Stimulus  /ba/ /da/ /ga/  Total\n/ba/  90 6 4 100\n/da/  5 88 9 102\n/ga/  7 3 93 103",
    "truth\\ocr,0,O,8\n0,90,6,4\nO,5,88,9\n8,7,3,93",
    "base,depth,A,C,G\nA,100,90,6,4\nC,102,5,88,9\nG,103,7,3,93",
    "  a  b  c   <-- classified as\n 90 6 4 |  a = red\n 5 88 9 |  b = green\n 7 3 93 |  c = blue",
    "3\n90,6,4\n5,88,9\n7,3,93",
    "3 3\n90 6 4\n5 88 9\n7 3 93",
]
TWO_BY_TWO = [
    "sent,a,sum,b\na,903,1000,97\nb,210,990,780",
    "total,low,high\n1000,903,97\n990,210,780",
    "x,total,0,1\n0,1000,903,97\n1,990,210,780",
    "sent,trials,low,high\n0,1000,903,97\n1,990,210,780",
    "sent,low,high\n100,903,97\n200,210,780\nTotal,1113,877",
    "sent received0 received1 Total\nlow 903 97 1000\nhigh 210 780 990",
    "sent,shown,low,high\nlow,1000,903,97\nhigh,990,210,780",
    "2,2\n903,97\n210,780",
    "# W\n903 97; 210 780",
    "903,97;210,780",
    "Bench link\n903,97;210,780",
    '[{"y0":903,"y1":97,"x":0},{"y0":210,"y1":780,"x":1}]',
    '[{"level":100,"lo":903,"hi":97},{"level":200,"lo":210,"hi":780}]',
    '[{"sent":5,"0":903,"1":97},{"sent":2,"0":210,"1":780}]',
    '[{"input":0,"a":903,"b":97,"total":1000},{"input":1,"a":210,"b":780,"total":990}]',
    '{"x":[0,1],"y0":[903,210],"y1":[97,780]}',
    '{"x":{"0":0,"1":1},"y0":{"0":903,"1":210},"y1":{"0":97,"1":780}}',
    '{"columns":["x","y0","y1"],"index":[0,1],"data":[[0,903,97],[1,210,780]]}',
    '[["x",0,1],[0,903,97],[1,210,780]]',
    "[[0,0,903],[0,1,97],[1,0,210],[1,1,780]]",
    '{"x0":{"y0":903,"y1":97},"x1":{"y0":210,"y1":780}}',
    '{"labels":["a","b"],"matrix":[[903,97],[210,780]]}',
    "a,a,903\na,b,97\nb,a,210\nb,b,780",
    "a a 903\na b 97\nb a 210\nb b 780",
    "count,sent,received\n903,0,0\n97,0,1\n210,1,0\n780,1,1",
    '"","Var1","Var2","Freq"\n"1","a","a",903\n"2","b","a",210\n"3","a","b",97\n"4","b","b",780',
    "rx;tx;n\n0;0;903\n1;0;97\n0;1;210\n1;1;780",
    "foo,bar,baz\n10,10,903\n10,20,97\n20,10,210\n20,20,780",
    "sent,received,count\n0,0,900\n0,1,97\n1,0,210\n1,1,780\n0,0,3\nTotal,,1990",
    "  903 a a\n 97 a b\n210 b a\n780 b b",
    "0 -> 0: 903\n0 -> 1: 97\n1 -> 0: 210\n1 -> 1: 780",
    "sent,received,count,percent\n0,0,903,90.3\n0,1,97,9.7\n1,0,210,21.2\n1,1,780,78.8",
]
PROBABILITIES = [
    "0.9,0.1\n#0.5,0.5\n0.2,0.8",
    "sent,low,high,n\nlow,90,10,250\nhigh,20,80,310",
    "sent,low,high,n\nlow,.9,.1,250\nhigh,.2,.8,310",
    "x0,.9,.1\nx1,.2,.8\np(x),.5,.5",
    "prior,.4,.6\nx0,.9,.1\nx1,.2,.8",
    "0,.9,.1\n1,.2,.8\nmean,.55,.45",
    "x,p(x),y0,y1\n0,.5,.9,.1\n1,.5,.2,.8",
    ".9 .1\n.2 .8\ninput_pmf: .5 .5",
    ".9,.1\n.2,.8\npmf,.5,.5",
    "low,.9,.1\nhigh,.2,.8\naverage,.55,.45",
    "a,.9,.1\nb,.2,.8\nP(X=x),.5,.5",
    "2 2\n.9 .1\n.2 .8",
    "a,.9,.1\nb,.2,.8\nTotal,.55,.45",
    ",a,b,Total\na,90,10,25\nb,20,80,30",
    "x 0 1\ny 90.0 10.0\nstate 20.0 80.0",
    "0.9,0.1; 0.2,0.8",
    "P = .9 .1; .2 .8",
    "0,9 0,1; 0,2 0,8",
    ".9 .1 | .2 .8",
    ".9 .1 / .2 .8",
    "Bench link\n9/10 1/10; 1/5 4/5",
    "90% 10%; 20% 80%",
    "0.9 & 0.1 \\\\ 0.2 & 0.8",
    "W = np.array([  # m\n [.9,.1],\n [.2,.8]])",
    "W = np.array(\n # m [1]\n [[.9,.1],\n [.2,.8]], dtype=float)",
    "P = [ % m\n .9 .1\n .2 .8 ];",
    "const double W[2][2] = { // m\n {.9,.1},\n {.2,.8}};",
    "W <- rbind(c(.9,.1), c(.2,.8))",
    "W = (  # m\n (.9,.1),\n (.2,.8))",
    '{"a":[0.9,0.1],"b":[0.2,0.8]}',
    "1,2\n.9,.1\n.2,.8",
]
WIDE_PROBABILITIES = [
    "2,1,0\n0.7,0.2,0.1\n0.1,0.75,0.15",
    "snr,-1.5,0,1.5\n-1,0.7,0.2,0.1\n1,0.1,0.75,0.15",
    "volts,0.5,1.5,2.5\n0.5,0.7,0.2,0.1\n2.5,0.1,0.75,0.15",
    "# 2 3\n0.7 0.2 0.1\n0.1 0.75 0.15",
    "x0,0.7,0.2,0.1\nx1,0.1,0.75,0.15\ninput pmf,.5,.5",
    "2\n3\n0.7,0.2,0.1\n0.1,0.75,0.15",
    "2x3\n0.7,0.2,0.1\n0.1,0.75,0.15",
    "2 x 3\n0.7 0.2 0.1\n0.1 0.75 0.15",
    "# W\n2;3\n0,7;0,2;0,1\n0,1;0,75;0,15",
    "Bench\n2 3\na b c\nlo 0.7 0.2 0.1\nhi 0.1 0.75 0.15",
]
CASES = [
    ("x\\y out true\na 3 9\nb 4 7\nc 3 9\nd 4 7", [[3, 9], [4, 7], [3, 9], [4, 7]]),
    *((text, [[90, 6, 4], [5, 88, 9], [7, 3, 93]]) for text in THREE_BY_THREE),
    *((text, [[903, 97], [210, 780]]) for text in TWO_BY_TWO),
    *((text, [[0.9, 0.1], [0.2, 0.8]]) for text in PROBABILITIES),
    *((text, [[0.7, 0.2, 0.1], [0.1, 0.75, 0.15]]) for text in WIDE_PROBABILITIES),
    ("90,5,3\n5,88,7\n3,7,90", [[90, 5, 3], [5, 88, 7], [3, 7, 90]]),
    ("true,0,1\nfalse,100,0\nlure,0,100", [[1, 0], [0, 1]]),
    ("sent y true\ny 1 0\ntrue 0.2 0.8", [[1, 0], [0.2, 0.8]]),
    ("state;red;b\n115;470;150\n179;489;186", [[115, 470, 150], [179, 489, 186]]),
    ("p(y|x),a,b\nsignal,0,1\nnoise,1,0\nboth,.5,.5", [[0, 1], [1, 0], [1, 1]]),
    ("p(y|x),0,1,2\n0,77,20,3\n1,5,80,14", [[77, 20, 3], [5, 80, 14]]),
    ("x y0 dropped\n0 0 12\n1 13 6", [[0, 12], [13, 6]]),
    ("Symbol,0,1\n0,10,40\n1,40,10\n2,40,40", [[10, 40], [40, 10], [40, 40]]),
    (",real,out\na,.6,.4\nb,.6,.4\nc,.1,.9", [[6, 4], [6, 4], [1, 9]]),
    ("sent a b c\n0 16 2 1\n1 1 10 2\n2 0 1 16", [[16, 2, 1], [1, 10, 2], [0, 1, 16]]),
    ("x;fake;key\n137;434;167\n516;217;111", [[137, 434, 167], [516, 217, 111]]),
    ("Symbol out a true\nout 3 9 4\na 4 7 6\ntrue 3 7 4", [[3, 9, 4], [4, 7, 6], [3, 7, 4]]),
    (",none,total\nnone,.8,.2\ntotal,.1,.9", [[8, 2], [1, 9]]),
    ("x0,.9,.1\nx1,.2,.8\nidle,.5,.5", [[0.9, 0.1], [0.2, 0.8], [0.5, 0.5]]),
    (".9,.1\n.2,.8\n\n.5,.5", [[0.9, 0.1], [0.2, 0.8], [0.5, 0.5]]),
    ("3 2\n90 12\n20 81\n50 55", [[90, 12], [20, 81], [50, 55]]),
    ("0.66,0.16,0.16\n0.14,0.71,0.14", [[66, 16, 16], [14, 71, 14]]),
    ("66.6%,16.6%,16.6%\n14.2%,71.4%,14.2%", [[666, 166, 166], [142, 714, 142]]),
    ("66.6,16.6,16.6\n14.2,71.4,14.2", [[666, 166, 166], [142, 714, 142]]),
    ("0.666,0.142\n0.166,0.714\n0.166,0.142", [[666, 166, 166], [142, 714, 142]]),
    ("0.666,0.166,0.166\n0.143,0.715,0.143", [[666, 166, 166], [143, 715, 143]]),
    ("sent,received\n0,0\n1,1\n1,0", [[1, 0], [1, 1]]),
    ("0,0,1000\n1,0,180\n1,1,820", [[1, 0], [18, 82]]),
    ("x,y,p\n0,0,1\n1,0,.2\n1,1,.8", [[1, 0], [0.2, 0.8]]),
    ("sent,received,count\n0,0,5\n1,1,7", [[1, 0], [0, 1]]),
    ("sent,received,count\n0,0,1000\n0,?,200\n1,1,900\n1,?,100", [[10, 2, 0], [0, 1, 9]]),
    ("x,y,count\n0,0,9\n0,1,97\n1,0,210\n1,1,780", [[9, 97], [210, 780]]),
    ("sent;received;count\n0;0;1.200\n0;1;97\n1;0;210\n1;1;780", [[1200, 97], [210, 780]]),
    ("0,0,1\n1,0,0.2\n1,1,0.8", [[1, 0], [0.2, 0.8]]),
    ("1,0,0\n.7,.2,.1\n.1,.75,.15", [[1, 0, 0], [0.7, 0.2, 0.1], [0.1, 0.75, 0.15]]),
]
NO_SINGLE_READING = [
    "009,0.1\n0.2,0.8\n0.5,0.5",
    "/00%,0%\n0%,100%\n78%,22%",
    "low90 10\nmid 20 81\nhigh 5 7",
    "x0.9, 0.1]\n[0.2, 0.8]\n[0.5, 0.5]",
    "x/10 1/10\n1/5 4/5\n1/2 1/2",
    "about 90,6,4\n5,88,9\n7,3,93",
    "predicted,a,b,c\na,90,5,7\nb,6,88,3\nc,4,9,93",
    "1 6 0 3 0\n2 0 6 1 1",
    "0;1;2;?\n1;2;1;1\n2;3;1;1",
    "1000,903,97\n990,210,780",
    "x0,.9,.1\nx1,.2,.8\nVerteilung,.5,.5",
    ".9,.1\n.2,.8\n# input pmf\n.5,.5",
    ".9,.1\n.2,.8\ninput pmf\n.5,.5",
    "3 3\n0.7 0.2 0.1\n0.1 0.75 0.15",
    "2 2\n5 1\n1 6",
    ".9,.1\n.2,.8\n\n.7,.3\n.4,.6",
    "a,90,10\nb,20,80\na,85,15\nb,30,70",
    "x,0,1\n0,90,10\n1,20,80\nx,0,1\n0,85,15\n1,30,70",
    "0,90,10\n1,20,80\n0,85,15\n1,30,70",
    "90,10,,85,15\n20,80,,30,70",
    ",a,b,a,b\na,90,10,85,15\nb,20,80,30,70",
    "run,sent,a,b\n1,a,90,10\n1,b,20,80\n2,a,85,15\n2,b,30,70",
    ".9 .1\n.2 .8\n----\n.7 .3\n.4 .6",
    "sent,y0,y1\n0,90,10\n1,20,80\n0,85,15\n1,30,70",
    "# run 1\n.7,.1,.1,.1\n.1,.7,.1,.1\n# run 2\n.6,.2,.1,.1\n.1,.6,.2,.1",
    "0,7;0,2;0,1",
    "W = matrix(c(.9,.1,.2,.8), nrow=2)",
    "0.5, 0.5]\n[.9,.1]\n[.2,.8]",
    "x,y,count\ninf,0,1000\n1,0,180\n1,1,820",
    "x,y,count\n0,0,903\n0,1,9x\n1,0,210\n1,1,780",
    "0.2 0.8\n0.5 0.5\n0.90.1",
    "9010\n20 80\n50 50",
    "90x10\n20,80\n50,50",
    "0.9.0.1\n0.2,0.8\n0.5,0.5",
    "0.9-0.1\n0.2,0.8\n0.5,0.5",
    "%,100%\n100%,0%\n78%,22%",
    "#,0.1\n0.2,0.8\n.5,.5",
    "a,b,c\n90,x,4\n5,88,9\n7,3,93",
    "90,x,4\n5,88,9\n7,3,93",
    ",a,b,c\na,90,,4\nb,5,88,9\nc,7,3,93",
    ",a,b,c\na,90,-,4\nb,5,88,9\nc,-,3,93",
    ",a,b,c\na,90,5,-\nb,5,88,-\nc,1,3,-",
    ",a,b,c\na,-,5,4\nb,-,88,2\nc,-,3,9",
    ",a,b,c\na,100,,\nb,5,88,9\nc,7,3,93",
]


@pytest.mark.parametrize(
    ("text", "counts"), CASES, ids=lambda value: value[:40] if isinstance(value, str) else ""
)
def test_only_the_symbols_are_read(text, counts, read):
    np.testing.assert_allclose(read(text).matrix, counts / np.sum(counts, axis=1, keepdims=True))


@pytest.mark.parametrize("text", NO_SINGLE_READING, ids=lambda text: text[:40])
def test_a_damaged_or_doubtful_table_is_refused(text, read):
    with pytest.raises(ChannelError, match=r"line \d|totals"):
        read(text)


def test_a_lone_word_for_the_outputs_gets_a_notice_with_the_other_reading(read, caplog):
    assert read("received,a,b\nlow,90,15\nhigh,20,70").input_labels == ("low", "high")
    assert r"took the rows as inputs (if they are 'received', write received\sent)" in caplog.text


@pytest.mark.parametrize("place", range(4))
@pytest.mark.parametrize(
    ("heads", "corner", "labels"),
    [
        ("y0 y1 y2", "sent", "0 1 2"),
        ("y0 y1 y2", "label", "1 2 3"),
        ("low mid high", "input", "10 20 30"),
        ("0.0 1.0 2.0", "x", "0.0 1.0 2.0"),
        ("5 15 25", "setting", "5 15 25"),
    ],
)
def test_a_column_of_labels_does_not_pass_for_counts_wherever_it_stands(heads, corner, labels, place, read):
    rows = [line.split() for line in (heads, "70 20 10", "5 80 15", "10 10 80")]
    for row, label in zip(rows, [corner, *labels.split()], strict=True):
        row.insert(place, label)
    channel = read("\n".join(map(",".join, rows)))
    assert channel.matrix.tolist() == [[0.7, 0.2, 0.1], [0.05, 0.8, 0.15], [0.1, 0.1, 0.8]]
    assert channel.input_labels == tuple(labels.split())


@pytest.mark.parametrize("heads", ["in,out,true", "y0,y1,lost", "y0,y1,y2", "low,high,other"])
def test_a_last_column_of_small_counts_does_not_pass_for_labels(heads, read):
    assert read(heads + "\n90,7,0\n5,83,1\n").matrix.shape == (2, 3)


def test_a_line_of_units_does_not_hide_the_header(read):
    channel = read("y0,y1,sent\n-,-,-\n90,10,0\n20,80,1\n")
    assert (channel.output_labels, channel.matrix.tolist()) == (("y0", "y1"), [[0.9, 0.1], [0.2, 0.8]])


def labelled_counts(labels, corner="", separator=","):
    rows = [
        [label, *(str(90 if x == y else 3 + x) for y in range(len(labels)))] for x, label in enumerate(labels)
    ]
    return "\n".join(map(separator.join, [[corner, *labels], *rows]))


@pytest.mark.parametrize(
    "separator", [",", pytest.param(";", marks=pytest.mark.slow), pytest.param("\t", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("corner", ["", "sent"])
@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize(
    ("written", "label"), [("'", "'"), ('"\'"', "'"), (" ", " "), ('" "', " "), ('""""', '"')]
)
def test_a_quote_or_a_space_is_a_label(written, label, place, corner, separator, read):
    texts, labels = ["a", "b"], ["a", "b"]
    texts.insert(place, written)
    labels.insert(place, label)
    channel = read(labelled_counts(texts, corner, separator))
    assert channel.input_labels == channel.output_labels == tuple(labels)
    assert channel == read(labelled_counts("abc"))


@pytest.mark.parametrize("corner", ["", "sent", "key"])
@pytest.mark.parametrize("labels", ["+010a", "0120", "0012", "a11"])
def test_a_repeated_label_is_named(labels, corner, read):
    with pytest.raises(ChannelError, match=r"line 1 repeats the label '[01]'"):
        read(labelled_counts(labels, corner))


def test_a_label_that_only_the_header_repeats_is_named(read):
    with pytest.raises(ChannelError, match="line 1 repeats the label '0'"):
        read(",0,1,0\nx0,80,3,4\nx1,2,87,4\n")
