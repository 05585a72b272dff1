#!/usr/bin/env node
import "#tsicfg";
